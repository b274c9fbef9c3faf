"""The commented configuration that `radp init` writes. It is ASCII, to survive any shell."""

import json
import re
from collections.abc import Sequence

from radp_ros.settings.urdf import Limits
from radp_ros.settings.values import scalar

_TOP = """\
# One file for the nodes and for `radp learn`. Units are rad, rad/s and Nm at the joint.
# Replace each value marked GUESS before the joint moves. docs/reference.md has every parameter.
/**:
  ros__parameters:
    joints: [{names}]

    # state_topic: joint_states
    # command_topic: commands
    # command_type: Float64MultiArray  # or JointState, or Float64

    # The hardware launch needs to know what to send when feedback is lost: either each joint's
    # safe_effort, or this, which keeps the last steady holding torque.
    # safe_effort_is_holding: true
"""


def template(joints: Sequence[Limits]) -> str:
    """Return a complete configuration, with the limits that are known and guesses for the rest."""
    names = ", ".join(_name(joint.name) for joint in joints)
    return "\n".join([_TOP.format(names=names), *map(_joint, joints)])


def _name(name: str) -> str:
    bare = re.fullmatch(r"[A-Za-z_]\w+", name, re.ASCII) and scalar(name) == name
    return name if bare else json.dumps(name, ensure_ascii=False)


def _number(value: float) -> str:
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def _joint(joint: Limits) -> str:
    lower, upper = joint.span or (-1.0, 1.0)
    velocity, effort = joint.velocity or 2.0, joint.effort or 1.0
    width = upper - lower
    target = 0.0 if lower + width / 4 <= 0 <= upper - width / 4 else (lower + upper) / 2
    reach = min(0.5, 0.6 * min(target - lower, upper - target))
    kp = effort / 2 / reach  # Half the torque at the region's edge.

    def limit(key: str, value: float, known: object) -> tuple[str, str]:
        return f"  {key}: {_number(value)}", "from the URDF" if known else "GUESS"

    def guess(key: str, value: float, remark: str = "") -> tuple[str, str]:
        return f"  {key}: {_number(float(f'{value:.2g}'))}", f"GUESS{remark and ': '}{remark}"

    lines = [
        (f"target: {_number(float(f'{target:.6g}'))}", "GUESS: the position to hold"),
        ("limits:", "never to be passed"),
        limit("lower", lower, joint.span),
        limit("upper", upper, joint.span),
        limit("velocity", velocity, joint.velocity),
        limit("effort", effort, joint.effort),
        ("region:", "how far to explore on each side of the target"),
        guess("position", reach),
        guess("velocity", min(velocity / 2, 4 * reach)),
        ("cost:", "weights of the squares; only their ratios count"),
        guess("position", kp**2, "kp comes out near sqrt(position / effort)"),
        guess("velocity", kp**2 / 100, "more gives more damping"),
        ("  effort: 1.0", ""),
        ("initial:", "any gains that hold the joint"),
        guess("kp", kp),
        guess("kd", kp / 10),
        ("  # effort: 0.0", "about the torque that carries the load at the start"),
        ("# safe_effort: 0.0", "sent when feedback is lost; zero drops a loaded arm"),
        ("# scale: 1.0", "driver units per Nm"),
        ("# sign: 1", "-1 if a positive command lowers the position"),
        ("# disturbance: none", "effort: a torque sensor; actuator: a lagging actuator"),
    ]
    body = (
        f"      {text:<24}  # {remark}" if remark else f"      {text}" for text, remark in lines
    )
    return "\n".join([f"    {_name(joint.name)}:", *body, ""])
