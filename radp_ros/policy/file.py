"""The policy as JSON, in a file or on a topic. docs/policy.md describes the format."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from radp_ros.atomic import write_atomically
from radp_ros.errors import InputError
from radp_ros.policy.arm.checks import check_arm
from radp_ros.policy.documents import decode, encode, parse, require
from radp_ros.policy.point_checks import check_point
from radp_ros.policy.policy import MOST_POINTS, Policy
from radp_ros.settings import Joint
from radp_ros.settings.parameter import parameters_of
from radp_ros.text import read_text

FORMAT_VERSION = 2
MOST_BYTES = 4_000_000


def dumps(policy: Policy) -> str:
    """Return the policy's JSON, with one line for each part of a law."""

    def block(law: dict[str, object]) -> str:
        lines = (f'   "{key}": {json.dumps(value, allow_nan=False)}' for key, value in law.items())
        return "\n  {\n" + ",\n".join(lines) + "\n  }"

    document = encode(policy)
    arm = f',\n "arm":{block(document["arm"])}' if policy.arm else ""
    return (
        f'{{\n "format_version": {FORMAT_VERSION},\n "run": {json.dumps(policy.run)},\n'
        f' "serial": {policy.serial},\n'
        f' "places": [{",".join(map(block, document["places"]))}\n ]{arm}\n}}\n'
    )


def loads(text: str) -> Policy:
    """Return the policy in `text`, or raise `InputError`."""
    document = parse(text, "The policy", MOST_BYTES)
    version = document.pop("format_version", None)
    if version is None:
        raise InputError("This is not a policy: it has no format_version.")
    if type(version) not in (int, float):
        raise InputError(f"The policy's format_version must be a number, not {repr(version)[:20]}.")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"The policy has format_version {repr(version)[:20]}, and this radp_ros reads "
            f"1 to {FORMAT_VERSION}. A policy from a later release needs that release."
        )
    policy = decode(Policy, document, "policy")
    if policy.arm is not None:
        require(
            version > 1 and not policy.points, "policy.arm", "format 2, and no places beside it"
        )
        check_arm(policy.arm, "policy.arm")
        return policy
    require(0 < len(policy.points) <= MOST_POINTS, "policy.places", f"1 to {MOST_POINTS} entries")
    names = [joint.name for joint in policy.point.joints]
    for index, point in enumerate(policy.points):
        where = f"policy.places[{index}]"
        same = bool(names) and [joint.name for joint in point.joints] == names
        require(same, f"{where}.joints", "the same joints as the others")
        check_point(point, where)
    return policy


def load_policy(path: str | os.PathLike[str]) -> Policy:
    """Return the policy saved at `path`, or raise `InputError`."""
    text = read_text(Path(path), MOST_BYTES, "policy")
    try:
        return loads(text)
    except InputError as error:
        raise InputError(
            f"{path}: {error} Restore the file as it was written, or run `radp learn` again."
        ) from None


def save_policy(policy: Policy, path: str | os.PathLike[str]) -> None:
    """Write the policy so that an interruption leaves any earlier file whole."""
    write_atomically(Path(path), dumps(policy))


def misfit(policy: Policy, joints: Sequence[Joint]) -> str | None:
    """Return why the policy is not for these joints and this driver, or None if it is.

    Targets are not compared, since a policy may hold an operating point for each of several.
    """
    learned = [joint.name for joint in policy.joints]
    if learned != (names := [joint.name for joint in joints]):
        return f"it was learned for the joints {learned}, not {names}"
    for law in policy.points or (policy.active,):
        for then, now in zip(law.joints, joints, strict=True):
            for field in ("scale", "sign", "disturbance"):
                if getattr(then, field) != getattr(now, field):
                    key = f"{now.name}.{parameters_of(Joint)[field].key}"
                    return (
                        f"it was learned with {key} = {getattr(then, field)}, "
                        f"not {getattr(now, field)}"
                    )
    return None
