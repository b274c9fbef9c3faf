"""Which solids are checked against which."""

import itertools

from radp_ros.description import Description
from radp_ros.description.markup import parse_markup
from radp_ros.errors import InputError
from radp_ros.planning.collision.solids import Solid
from radp_ros.text import read_text

_LARGEST_SRDF = 4 * 2**20  # bytes; all pairs of 200 links take half of that


def disabled_pairs(srdf_file: str, description: Description) -> set[frozenset[str]]:
    """Return the pairs of links that an SRDF exempts, or raise `InputError`."""
    if not srdf_file:
        return set()
    text = read_text(srdf_file, _LARGEST_SRDF, "robot semantics file")
    try:
        robots = [element for element in parse_markup(text) if element.tag == "robot"]
    except InputError as error:
        raise InputError(f"{srdf_file} cannot be read as an SRDF: {error}") from None
    if not robots or any(element.tag.startswith("xacro:") for element in robots[0]):
        raise InputError(f"{srdf_file} is no SRDF with a plain <robot>. Expand any xacro first.")
    links = [link.name for link in description.links]
    disabled, enabled = set(), set()
    for entry in robots[0]:
        pair = frozenset((entry.get("link1", ""), entry.get("link2", "")))
        if entry.tag == "disable_collisions":
            disabled.add(pair)
        elif entry.tag == "enable_collisions":
            enabled.add(pair)
        elif entry.tag == "disable_default_collisions":
            disabled |= {frozenset((entry.get("link", ""), other)) for other in links}
    return disabled - enabled


def pairs_of(
    solids: list[Solid], description: Description, disabled: set[frozenset[str]]
) -> list[tuple[int, int]]:
    """Return the pairs that can move against each other, but for links that share a joint."""
    shaped = {solid.link for solid in solids if not solid.stand_in}
    above: dict[str, str] = {}
    for joint in description.joints:
        bare = joint.parent not in shaped
        above[joint.child] = above.get(joint.parent, joint.parent) if bare else joint.parent
    exempt = disabled | {frozenset(pair) for pair in above.items()}

    def checked(one: Solid, other: Solid) -> bool:
        if one.body == other.body or not (one.link and other.link):
            return one.body != other.body
        return not (one.stand_in or other.stand_in or {one.link, other.link} in exempt)

    pairs = itertools.combinations(range(len(solids)), 2)
    return [(first, second) for first, second in pairs if checked(solids[first], solids[second])]
