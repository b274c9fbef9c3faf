"""The commented configurations that `radp init` writes. They are ASCII, to survive any shell."""

import json
import re
from collections.abc import Sequence

from radp_ros.description import Description, Joint
from radp_ros.settings.values import scalar

_TOP = """\
# One file for the nodes and for `radp learn`. Units are rad, rad/s and Nm at the joint.
# Replace each value marked GUESS before the joint moves. docs/reference.md has every parameter.
/**:
  ros__parameters:
    joints: [{names}]
{more}
    # state_topic: joint_states
    # command_topic: commands
    # command_type: Float64MultiArray  # or JointState, or Float64

    # The hardware launch needs to know what to send when feedback is lost: either each joint's
    # safe_effort, or this, which keeps the last steady holding torque.
    # safe_effort_is_holding: true
"""
_DESCRIBED = """\
    description_file: {file}
    # description_topic: robot_description  # in place of the file

    # The hardware launch needs to know whether the driver carries the arm's weight, as those of
    # Franka and Universal Robots do.
    # gravity_compensated: false
    # payload: {{max: 0.0}}  # kg: the heaviest load to adapt to
"""
_REACH = {"prismatic": 0.15}  # m on each side of the target; 0.5 rad for any other joint.

_Line = tuple[str, str]  # A line of a joint's, and the remark beside it.


def template(joints: Sequence[Joint]) -> str:
    """Return a complete configuration, with the limits that are known and guesses for the rest."""
    return _file({joint.name: _lines(joint) for joint in joints})


def described_template(description: Description, joints: Sequence[Joint], file: str) -> str:
    """Return the configuration that leaves to the URDF in `file` all that it can say."""
    massless = not description.has_masses([joint.name for joint in joints])
    lines = {joint.name: _described_lines(joint, massless) for joint in joints}
    return _file(lines, _DESCRIBED.format(file=json.dumps(file, ensure_ascii=False)))


def _file(joints: dict[str, list[_Line]], more: str = "") -> str:
    parts = [_TOP.format(names=", ".join(map(_name, joints)), more=more)]
    for name, lines in joints.items():
        body = (f"      {text:<24}  # {why}" if why else f"      {text}" for text, why in lines)
        parts.append("\n".join([f"    {_name(name)}:", *body, ""]))
    return "\n".join(parts)


def _name(name: str) -> str:
    bare = re.fullmatch(r"[A-Za-z_]\w+", name, re.ASCII) and scalar(name) == name
    return name if bare else json.dumps(name, ensure_ascii=False)


def _number(value: float) -> str:
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def _rounded(value: float, digits: int = 2) -> str:
    return _number(float(f"{value:.{digits}g}"))


def _guesses(joint: Joint) -> tuple[float, float, float]:
    """Return a target, how far to move from it, and a gain that asks for half the effort there."""
    lower, upper = joint.span or (-1.0, 1.0)
    width = upper - lower
    target = 0.0 if lower + width / 4 <= 0 <= upper - width / 4 else (lower + upper) / 2
    reach = min(_REACH.get(joint.kind, 0.5), 0.6 * min(target - lower, upper - target))
    return target, reach, (joint.effort or 1.0) / 2 / reach


def _described_lines(joint: Joint, massless: bool) -> list[_Line]:
    def group(name: str, values: dict[str, float], remark: str, digits: int = 2) -> list[_Line]:
        text = ", ".join(f"{key}: {_rounded(value, digits)}" for key, value in values.items())
        return [(f"{name}: {{{text}}}", f"GUESS: {remark}")] if values else []

    target, reach, kp = _guesses(joint)
    workspace = {"lower": target - reach, "upper": target + reach}
    limits = {} if joint.span or joint.kind == "continuous" else {"lower": -1.0, "upper": 1.0}
    limits |= {} if joint.velocity else {"velocity": 2.0}
    limits |= {} if joint.effort else {"effort": 1.0}
    gains = {"kp": kp, "kd": kp / 10} if massless else {}
    return [
        *group("workspace", workspace, "the range to learn over, clear of obstacles", 5),
        *group("limits", limits, "the URDF gives none"),
        *group("initial", gains, "gains that hold the joint, as the URDF lacks masses"),
    ]


def _lines(joint: Joint) -> list[_Line]:
    lower, upper = joint.span or (-1.0, 1.0)
    velocity, effort = joint.velocity or 2.0, joint.effort or 1.0
    target, reach, kp = _guesses(joint)

    def limit(key: str, value: float, known: object) -> _Line:
        return f"  {key}: {_number(value)}", "from the URDF" if known else "GUESS"

    def guess(key: str, value: float, remark: str = "") -> _Line:
        return f"  {key}: {_rounded(value)}", f"GUESS{remark and ': '}{remark}"

    return [
        (f"target: {_rounded(target, 6)}", "GUESS: the position to hold"),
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
