"""The values in a YAML text, with their keys and lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from radp_ros.errors import InputError
from radp_ros.settings.values import scalar
from radp_ros.text import quoted

_MOST_ENTRIES = 20_000  # Aliases can multiply a small file.


@dataclass(frozen=True)
class Entry:
    """A value with the keys that lead to it."""

    keys: tuple[str, ...]
    node: yaml.Node
    line: int


def parse_entries(text: str) -> list[Entry]:
    entries: list[Entry] = []
    # Text pasted from a web page is indented with no-break spaces.
    text = re.sub(r"[ \t]+$", "", text.replace("\xa0", " "), flags=re.MULTILINE)
    try:
        for document in yaml.compose_all(text, yaml.SafeLoader):
            for entry in _leaves(document, (), 1):
                entries.append(entry)
                if len(entries) > _MOST_ENTRIES:
                    raise InputError(f"it has more than {_MOST_ENTRIES} values.")
    except RecursionError:
        raise InputError("it is nested too deeply to be a parameter file.") from None
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}" if error.problem_mark else "the file"
        tab = "'\\t'" in str(error.problem)
        problem = "it has a tab; use spaces" if tab else error.problem
        raise InputError(f"{where} is not valid YAML: {problem}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"it is not valid YAML: {str(error).splitlines()[0]}.") from None
    return entries


def _leaves(node: yaml.Node, keys: tuple[str, ...], line: int) -> Iterator[Entry]:
    if not isinstance(node, yaml.MappingNode) or not node.value:
        yield Entry(keys, node, line)
        return
    for key, value in _pairs(node):
        yield from _leaves(value, (*keys, str(key.value).strip()), key.start_mark.line + 1)


def _pairs(node: yaml.MappingNode) -> list[tuple[yaml.Node, yaml.Node]]:
    """Return a mapping's items, with those that `<<` merges in."""
    own: list[tuple[yaml.Node, yaml.Node]] = []
    merged: list[yaml.Node] = []
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {key.start_mark.line + 1} has a key that is not a name.")
        if key.value == "<<":
            merged += value.value if isinstance(value, yaml.SequenceNode) else [value]
        else:
            own.append((key, value))
    if merged:
        for other in merged:
            if not isinstance(other, yaml.MappingNode):
                raise InputError(f"line {other.start_mark.line + 1}: `<<` merges mappings only.")
            taken = {key.value for key, _ in own}
            own += [pair for pair in _pairs(other) if pair[0].value not in taken]
        node.value = own  # Merge each mapping once, however many aliases name it.
    return own


def value_of(key: str, entry: Entry) -> Any:
    def plain(node: yaml.Node) -> Any:
        if not isinstance(node, yaml.ScalarNode):
            raise InputError(f"line {entry.line}: {quoted(key)} must be a flat list of values.")
        # A joint may be called `y` or `1`.
        return node.value if node.style or (key == "joints" and node.value) else scalar(node.value)

    if isinstance(entry.node, yaml.SequenceNode):
        return [plain(item) for item in entry.node.value]
    return None if isinstance(entry.node, yaml.MappingNode) else plain(entry.node)
