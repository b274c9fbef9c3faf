"""Reading a ROS parameter file into flat, dotted keys."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from radp_ros.errors import InputError
from radp_ros.settings import Joint
from radp_ros.settings.parameter import parameters_of
from radp_ros.settings.parameter_file import node_names
from radp_ros.settings.parameter_file.entries import Entry, parse_entries, value_of
from radp_ros.text import listed, quoted, read_text

MAX_BYTES = 256 * 2**10
_SECTION = "ros__parameters"
_MOST_SECTIONS = 200  # For our nodes. Each is tried in the namespace of each other.
_LAYOUT = "Start the file with `/**:`, then `  ros__parameters:`, and indent the rest below that."


_Sections = dict[str, dict[str, Entry]]


def read_values(
    path: str | Path,
    namespace: str | None = None,
    note: Callable[[str], None] = lambda _: None,
    node: str | None = None,
) -> dict[str, Any]:
    """Return the parameters that a file gives to our nodes, unchecked, by dotted key.

    With no `namespace` it is the root, or else the only one in which the file is complete. A
    section for one of our nodes serves them all, unless `node` names the one that asks. `note`
    hears of sections that are left out, and of those that `ros2 run` would apply otherwise.
    """
    namespace = None if namespace is None else node_names.checked_namespace(namespace)
    text = read_text(path, MAX_BYTES, "configuration")
    try:
        sections = _sections(parse_entries(text), node)
        if node is not None:
            name = f"{namespace or ''}/{node}"
            own = (entries for key, entries in sections.items() if node_names.applies(key, name))
            return {key: value_of(key, entry) for entries in own for key, entry in entries.items()}
        chosen = _namespace(sections, namespace)
        values = _merged(_within(sections, chosen), chosen)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for remark in _remarks(sections, chosen, namespace or "/", values):
        note(f"{path}: {remark}")
    return values


def _sections(entries: list[Entry], also: str | None) -> _Sections:
    """Return the sections that may address our nodes or `also`, by name, in the file's order."""
    found: dict[str, list[tuple[str, Entry]]] = {}
    for entry in entries:
        if _SECTION in entry.keys:
            split = entry.keys.index(_SECTION)
            name, key = "/".join(entry.keys[:split]), ".".join(entry.keys[split + 1 :])
            if not name:
                raise InputError(f"`{_SECTION}` has no node name above it. {_LAYOUT}")
            found.setdefault(name, []).extend([(key, entry)] if key else [])
        elif entry.keys:
            raise InputError(
                f"line {entry.line}: {quoted('.'.join(entry.keys))} is not under "
                f"`{_SECTION}` (with two underscores). {_LAYOUT}"
            )
    sections: _Sections = {}
    for name, items in found.items():
        node_names.check_spelling(name)
        if node_names.namespace_of(name) is None and name.rpartition("/")[2] != also:
            continue
        for key, entry in items:
            if (first := sections.setdefault(name, {}).setdefault(key, entry)) is not entry:
                raise InputError(
                    f"{quoted(key)} is set twice, on lines {first.line} and {entry.line}. "
                    "Remove one."
                )
    if len(sections) > _MOST_SECTIONS:
        raise InputError(f"it has more than {_MOST_SECTIONS} sections for radp_ros's nodes.")
    if not sections and also is None:
        others = f" (only for {listed(list(found))})" if any(found.values()) else ""
        raise InputError(f"it has no parameters for radp_ros's nodes{others}. {_LAYOUT}")
    return sections


def _within(sections: _Sections, namespace: str) -> _Sections:
    return {name: part for name, part in sections.items() if node_names.served(name, namespace)}


def _namespace(sections: _Sections, asked: str | None) -> str:
    """Return the namespace to read as. One that was asked for never gets another arm's values."""
    wanted = asked or "/"
    if _is_complete(_within(sections, wanted)):
        return wanted
    named = dict.fromkeys(filter(None, map(node_names.namespace_of, sections)))
    inside = {space: _within(sections, space) for space in named}
    complete = [space for space in named if _is_complete(inside[space])]
    begun = [space for space in named if any("joints" in part for part in inside[space].values())]
    if len(complete) == 1 and asked is None:
        return complete[0]
    if complete == ["/"] == list(named):  # A file that knows of no namespace serves any.
        return "/"
    if not complete and len(begun) == 1 and asked is None:
        return begun[0]  # What it lacks is named later.
    if complete or not _within(sections, wanted):
        raise InputError(
            f"it has no complete configuration for the namespace {quoted(wanted)}. Choose among "
            f"{listed(complete or list(named))} with `--namespace`, or `namespace:=` in a launch."
        )
    return wanted


def _is_complete(sections: _Sections) -> bool:
    entries = {key: entry for part in sections.values() for key, entry in part.items()}
    if "joints" not in entries:
        return False
    joints = value_of("joints", entries["joints"])
    needed = [p.key for p in parameters_of(Joint).values() if p.required]
    names = joints if isinstance(joints, list) else [joints]
    described = "description_file" in entries or "description_topic" in entries
    return described or all(f"{name}.{key}" in entries for name in names for key in needed)


def _merged(sections: _Sections, namespace: str) -> dict[str, Any]:
    """Join the sections. A later one wins, as in rclpy, unless that looks like a mistake."""
    values: dict[str, Any] = {}
    origin: dict[str, tuple[str, int]] = {}
    nodes = {name: node_names.served(name, namespace) for name in sections}
    for name, entries in sections.items():
        for key, entry in entries.items():
            value = value_of(key, entry)
            if key in values and values[key] != value and key != "use_sim_time":
                earlier, line = origin[key]
                if name == "/**" or not nodes[name] & nodes[earlier]:
                    raise InputError(
                        f"{quoted(key)} differs between {quoted(earlier)} (line {line}) and "
                        f"{quoted(name)} (line {entry.line}). Set it once, or put `/**` first."
                    )
            values[key], origin[key] = value, (name, entry.line)
    return values


def _remarks(sections: _Sections, chosen: str, asked: str, values: dict[str, Any]) -> Iterator[str]:
    if chosen != asked:
        yield f"it is read as the namespace {quoted(chosen)}, where alone it is complete."
    groups = {key.partition(".")[0] for key in values} - {"use_sim_time"}
    for name, entries in sections.items():
        nodes = node_names.served(name, chosen)
        shared = [key for key in entries if not key.startswith(("sim.", "use_sim_time"))]
        if nodes and len(nodes) < len(node_names.NODES) and shared:
            yield (
                f"the section {quoted(name)} serves all of radp_ros's nodes here, but only its own "
                "with `ros2 run --params-file`. End its name in `**` to make them agree."
            )
        ours = not name.endswith("*") or any(key.partition(".")[0] in groups for key in entries)
        if not nodes and ours:
            yield f"the section {quoted(name)} is left out: it is not for {quoted(chosen)}."
