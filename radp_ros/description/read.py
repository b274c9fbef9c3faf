"""From a URDF's file or text to its description."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar
from xml.etree.ElementTree import Element

from radp_ros.description import xacro
from radp_ros.description.joints import read_joint, resolve_mimics
from radp_ros.description.links import read_link
from radp_ros.description.markup import parse_markup
from radp_ros.description.robot import Description, Joint, Link, Note
from radp_ros.errors import InputError
from radp_ros.text import listed, quoted, read_text, size_text

MAX_BYTES = 16 * 2**20
MAX_PARTS = 10_000  # Links, joints and collision shapes together.

_Part = TypeVar("_Part", Link, Joint)
_Builder = Callable[[Element, list[Note]], tuple[tuple[Link, ...], tuple[Joint, ...]]]


def read_description(path: str | Path) -> Description:
    """Return the robot in a URDF or xacro file, or raise `InputError`."""
    return _read(Path(path), _tree)


def read_joints(path: str | Path) -> Description:
    """Return only a file's joints, in its order. They need not form a tree."""
    return _read(Path(path), lambda robot, notes: ((), tuple(_joints(robot, notes).values())))


def parse_description(
    text: str, source: str = "robot_description", folder: Path | None = None
) -> Description:
    """Return the robot in a URDF's text, or raise `InputError`. It runs no xacro.

    `source` names the text in messages, and `folder` is where relative mesh paths start.
    """
    return replace(_parse(text, source, _tree), folder=folder)


def _read(path: Path, build: _Builder) -> Description:
    text = read_text(path, MAX_BYTES, "URDF")
    try:
        found: Description | InputError = _parse(text, str(path), build)
    except InputError as error:
        found = error
    if isinstance(found, InputError):
        template = isinstance(found, xacro.Unexpanded)
    else:
        template = xacro.IGNORED in found.remarks
    if template:
        try:
            found = _parse(xacro.expand(path), str(path), build)
        except InputError:
            if isinstance(found, InputError) or path.suffix.lower() == ".xacro":
                raise
    if isinstance(found, InputError):
        raise found
    return replace(found, folder=path.absolute().parent)


def _parse(text: str, source: str, build: _Builder) -> Description:
    robot, notes = None, list[Note]()
    try:
        robot = _robot(text)
        links, joints = build(robot, notes)
        if xacro.has_expressions(robot) or (xacro.has_tags(robot) and not joints):
            raise InputError()
    except InputError as error:
        if robot is not None and (xacro.has_tags(robot) or xacro.has_expressions(robot)):
            raise xacro.Unexpanded(f"{source} is a xacro template. {xacro.ADVICE}") from None
        raise InputError(f"{source}: {error}") from None
    notes += [xacro.IGNORED] if xacro.has_tags(robot) else []
    return Description(robot.get("name", ""), links, joints, text, source, None, tuple(notes))


def _robot(text: str) -> Element:
    if len(text) > MAX_BYTES:
        raise InputError(f"it is larger than {size_text(MAX_BYTES)}, the limit for a URDF.")
    document = parse_markup(text)
    robot = document.find("robot")
    if robot is None:
        found = f"its root is {quoted(document[0].tag)}, not `robot`" if len(document) else ""
        raise InputError(f"it is not a URDF: {found or 'it holds no XML'}.")
    if sum(len(robot.findall(part)) for part in ("link", "joint", "link/collision")) > MAX_PARTS:
        raise InputError(f"it has more than {MAX_PARTS} links, joints and shapes, the limit.")
    return robot


def _by_name(parts: Iterable[_Part], what: str) -> dict[str, _Part]:
    named: dict[str, _Part] = {}
    for part in parts:
        if named.setdefault(part.name, part) is not part:
            raise InputError(f"it has two {what} named {quoted(part.name)}. Rename one.")
    return named


def _joints(robot: Element, notes: list[Note]) -> dict[str, Joint]:
    joints = (read_joint(element, notes) for element in robot.findall("joint"))
    return resolve_mimics(_by_name(joints, "joints"), notes)


def _tree(robot: Element, notes: list[Note]) -> tuple[tuple[Link, ...], tuple[Joint, ...]]:
    """Return the links and the joints, depth first from the root."""
    joints = _joints(robot, notes)
    links = _by_name((read_link(element, notes) for element in robot.findall("link")), "links")
    children: dict[str, list[Joint]] = {name: [] for name in links}
    for joint in joints.values():
        for role, name in (("parent", joint.parent), ("child", joint.child)):
            if name not in links:
                problem = f"the {role} {quoted(name)}, which is no link" if name else f"no {role}"
                raise InputError(f"the joint {quoted(joint.name)} has {problem}.")
        children[joint.parent].append(joint)
    carried = {joint.child for joint in joints.values()}
    roots = [name for name in links if name not in carried]
    if not links:
        raise InputError("it has no links.")
    if not roots:
        raise InputError("it has no root: a link that is no joint's child.")
    if len(roots) > 1:
        raise InputError(f"it has several roots, {listed(roots)}. Join them with joints.")
    reached, tree, waiting = {roots[0]: links[roots[0]]}, {}, children[roots[0]][::-1]
    while waiting:
        if (joint := waiting.pop()).child not in reached:
            reached[joint.child], tree[joint.name] = links[joint.child], joint
            waiting += children[joint.child][::-1]
    if loops := [name for name in joints if name not in tree]:
        text = f"A URDF is a tree, so the joints that close a loop are left out: {listed(loops)}."
        notes.append(Note("robot", "", text))
    return tuple(reached.values()), tuple(resolve_mimics(tree, notes).values())
