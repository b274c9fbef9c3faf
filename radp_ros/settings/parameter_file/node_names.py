"""Which nodes a section of a parameter file addresses. The rules are rclpy's."""

import difflib
import re
from fnmatch import fnmatchcase

from radp_ros.errors import InputError
from radp_ros.text import quoted

NODES = ("controller_node", "learner_node", "plant_sim_node", "watchdog_node")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def parts(name: str) -> list[str]:
    return [part for part in name.split("/") if part]


def full_name(name: str) -> str:
    """Return a namespace's or a section's name from the root, where a relative one starts."""
    return "/" + "/".join(parts(name))


def checked_namespace(text: str) -> str:
    """Return a namespace's full name, or raise `InputError`."""
    if not all(map(_NAME.fullmatch, parts(text))):
        raise InputError(
            f"{quoted(text)} is not a ROS namespace. Use letters, digits, `_` and `/`, "
            "and begin no part with a digit."
        )
    return full_name(text)


def applies(section: str, node: str) -> bool:
    """Return whether a section matches a node's full name. `*` is one part, `**` any number."""
    names, matched = parts(node), {0}
    for part in parts(section):
        if part == "**" and matched:
            matched = set(range(min(matched), len(names) + 1))
        else:
            matched = {k + 1 for k in matched if k < len(names) and fnmatchcase(names[k], part)}
    return len(names) in matched


def served(section: str, namespace: str) -> set[str]:
    """Return those of our nodes in `namespace` that a section applies to."""
    return {node for node in NODES if applies(section, f"{namespace}/{node}")}


def namespace_of(section: str) -> str | None:
    """Return the shortest namespace in which a section applies to a node of ours, if any."""
    namespace = full_name("/".join(part for part in parts(section)[:-1] if part != "**"))
    return namespace if served(section, namespace) else None


def check_spelling(section: str) -> None:
    """Refuse a section that nearly names one of our nodes, since ROS would silently skip it."""
    name = section.rpartition("/")[2]
    if namespace_of(section) is None:
        for near in difflib.get_close_matches(name.lower(), NODES, 1, 0.92):
            raise InputError(f"there is no node {quoted(name)}. Did you mean `{near}`?")
