"""Reading a ROS parameter file into flat, dotted keys."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from radp_ros.errors import InputError
from radp_ros.settings.values import scalar
from radp_ros.text import listed, quoted, read_text

MAX_BYTES = 256 * 2**10
NODES = ("controller_node", "learner_node", "plant_sim_node", "watchdog_node")
_SECTION = "ros__parameters"
_MOST_ENTRIES = 20_000  # Aliases can multiply a small file.
_LAYOUT = "Start the file with `/**:`, then `  ros__parameters:`, and indent the rest below that."


@dataclass(frozen=True)
class _Entry:
    """A value with the keys that lead to it."""

    keys: tuple[str, ...]
    node: yaml.Node
    line: int


def read_values(path: str | Path) -> dict[str, Any]:
    """Return the parameters that a file gives to our nodes, unchecked, by dotted key."""
    text = read_text(path, MAX_BYTES, "configuration")
    try:
        return _merged(_our_sections(_entries(text)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _entries(text: str) -> list[_Entry]:
    entries: list[_Entry] = []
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


def _leaves(node: yaml.Node, keys: tuple[str, ...], line: int) -> Iterator[_Entry]:
    if not isinstance(node, yaml.MappingNode) or not node.value:
        yield _Entry(keys, node, line)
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


def _our_sections(entries: list[_Entry]) -> dict[str, dict[str, _Entry]]:
    """Return each section that addresses one of our nodes, by node name, in the file's order."""
    sections: dict[str, dict[str, _Entry]] = {}
    others: list[str] = []
    strays = [entry for entry in entries if entry.keys and _SECTION not in entry.keys]
    for entry in entries:
        if _SECTION not in entry.keys:
            continue
        split = entry.keys.index(_SECTION)
        node, key = "/".join(entry.keys[:split]), ".".join(entry.keys[split + 1 :])
        if not node:
            raise InputError(f"`{_SECTION}` has no node name above it. {_LAYOUT}")
        if not _is_ours(node):
            others += [] if node in others else [node]
        elif key:
            first = sections.setdefault(node, {}).setdefault(key, entry)
            if first is not entry:
                raise InputError(
                    f"{quoted(key)} is set twice, on lines {first.line} and {entry.line}. "
                    "Remove one."
                )
    if strays:
        raise InputError(
            f"line {strays[0].line}: {quoted('.'.join(strays[0].keys))} is not under "
            f"`{_SECTION}` (with two underscores). {_LAYOUT}"
        )
    if not sections:
        found = f" (only for {listed(others)})" if others else ""
        raise InputError(f"it has no parameters for radp_ros's nodes{found}. {_LAYOUT}")
    return sections


def _is_ours(node: str) -> bool:
    name = node.rstrip("/").rpartition("/")[2]
    if any(fnmatchcase(ours, name) for ours in NODES):
        return True
    for near in difflib.get_close_matches(name.lower(), NODES, 1, 0.92):
        raise InputError(f"there is no node {quoted(name)}. Did you mean `{near}`?")
    return False


def _merged(sections: dict[str, dict[str, _Entry]]) -> dict[str, Any]:
    """Join the sections. One that names a node may override a wildcard above it."""
    values: dict[str, Any] = {}
    origin: dict[str, tuple[str, int]] = {}
    for node, entries in sections.items():
        for key, entry in entries.items():
            value = _value(key, entry)
            if key in values and values[key] != value and key != "use_sim_time":
                earlier, line = origin[key]
                if not earlier.endswith("*") or node.endswith("*"):
                    raise InputError(
                        f"{quoted(key)} differs between {quoted(earlier)} (line {line}) and "
                        f"{quoted(node)} (line {entry.line}). Set it once, under `/**`."
                    )
            values[key], origin[key] = value, (node, entry.line)
    return values


def _value(key: str, entry: _Entry) -> Any:
    def plain(node: yaml.Node) -> Any:
        if not isinstance(node, yaml.ScalarNode):
            raise InputError(f"line {entry.line}: {quoted(key)} must be a flat list of values.")
        # A joint may be called `y` or `1`.
        return node.value if node.style or (key == "joints" and node.value) else scalar(node.value)

    if isinstance(entry.node, yaml.SequenceNode):
        return [plain(item) for item in entry.node.value]
    return None if isinstance(entry.node, yaml.MappingNode) else plain(entry.node)
