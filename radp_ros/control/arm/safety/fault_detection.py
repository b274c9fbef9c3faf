"""What can go wrong with a described arm, short of a collision."""

from typing import TYPE_CHECKING

import numpy as np

from radp_ros.control.messages import Fault, Reaction
from radp_ros.control.safety.limits import SLACK, outside
from radp_ros.settings import column

if TYPE_CHECKING:
    from radp_ros.control.arm.loop import ArmLoop

_MOST_CALMINGS = 3
"""How often derived gains are lowered against an oscillation before that is a fault."""
_HUM = 0.02
"""The share of the effort limit that calmed gains may swing by: that of the broadband signal."""
_VIOLENT, _LAST_SWING = 0.3, 0.05
"""The share of it by which a command swings in a violent oscillation, within this many s."""
_TELLING_WEIGHT = 0.1
"""The share of the effort limits from which the arm's weight stands out from its friction."""
_MATCH = 0.35
"""The relative error within which a torque is the arm's weight. URDFs are up to 30 % off."""


def fault_of(loop: "ArmLoop") -> Fault | None:
    known, ringings = loop.known, loop.estimator.ringing
    # Derived gains are calmed at the first sign of a resonance, unless the signal may be its cause.
    wary = known.initial.derived.all() and not (known.policy or known.initial.calmed or loop.signal)
    for j, ringing in enumerate(ringings):
        if (hertz := ringing.frequency(False)) or (wary and ringing.fast):
            fault = _oscillation(loop, j, hertz)
            for each in ringings:
                each.reset()
            return fault
    if cause := outside(loop.known.joints, loop.position.tolist(), 2 * SLACK):
        return Fault(f"{cause}. It was pushed, or is too weak for its load")
    return _overloaded(loop)


def gravity_fault(loop: "ArmLoop") -> Fault | None:
    """At rest, return a fault if the arm's weight is plainly on the other side of the driver.

    Less plain cases are left to the learner, which has the whole workspace to judge by.
    """
    known, window = loop.known, loop.estimator.window
    effort = column(known.joints, "max_effort")
    weight = known.weight(loop.position) / effort
    if window is None or np.linalg.norm(weight) < _TELLING_WEIGHT:
        return None
    carried = bool(known.settings.arm.gravity_compensated)
    otherwise = window.command / effort - carried * weight
    if np.linalg.norm(otherwise) > _MATCH * np.linalg.norm(weight):
        return None
    return Fault(
        "holding the arm takes its whole weight, so the driver does not carry it. Set "
        "gravity_compensated to false"
        if carried
        else "holding the arm takes next to no torque, so the driver carries its weight. Set "
        "gravity_compensated to true"
    )


def _overloaded(loop: "ArmLoop") -> Fault | None:
    """A joint may touch its effort limit, but not fall a whole region behind there."""
    rows = zip(loop.known.joints, loop.last or (), loop.position, loop.reference[0], strict=False)
    for joint, torque, position, wanted in rows:
        if abs(torque) >= joint.max_effort and abs(position - wanted) > joint.region_position:
            return Fault(
                f"{joint.name} is {abs(position - wanted):.2f} {joint.unit} from where it should "
                f"be, at its effort limit of {joint.max_effort:g} {joint.effort_unit}. It is too "
                "weak for its load, or something holds it"
            )
    return None


def _is_violent(loop: "ArmLoop") -> bool:
    _, _, commands = loop.estimator.history.last(_LAST_SWING, commands=True)
    swings = np.ptp(commands, axis=0) / 2
    return bool((swings > _VIOLENT * column(loop.known.joints, "max_effort")).any())


def _oscillation(loop: "ArmLoop", j: int, hertz: float) -> Fault | None:
    """Lower the gains, which ends it."""
    known = loop.known
    joint, ringing = known.joints[j], loop.estimator.ringing[j]
    symptom = f"{joint.name} oscillates at {hertz:.2g} Hz"
    if known.policy is not None:
        cause = f"{symptom}, so its lag or its inertia has changed. Call radp/relearn"
        return Fault(cause, Reaction.FALL_BACK)
    kp, kd = known.law.gain[j, [j, j + len(known.joints)]]
    by_damping = bool(kd * 2 * np.pi * hertz > kp) or ringing.fast
    if not by_damping and known.initial.derived[j] and not loop.resting:
        return None  # So slow an error only follows the path to and fro.
    s = 2j * np.pi * hertz
    feedback = abs(kp + kd * s / (1 + s * known.velocity_filter))
    if known.initial.calmed and feedback * ringing.amplitude < _HUM * joint.max_effort:
        return None  # The link rings by itself, or to the signal. Lower gains would not end that.
    if loop.signal is not None:
        loop.signal.amplitudes[j] /= 2
    if by_damping and known.initial.derived.all() and known.initial.calmed < _MOST_CALMINGS:
        known.initial.calm()
        if _is_violent(loop):  # The rate limit then adds lag, and only far less gain ends it.
            for each in range(len(known.joints)):
                known.initial.soften(each, damping_too=True)
        return None
    known.initial.soften(j, by_damping)
    if known.initial.derived[j]:
        return Fault(
            f"{symptom} under the gains that its URDF calls for. Check its masses and its "
            f"`scale`, or set {joint.name}.initial"
        )
    advice = "Lower {0}.kd and {0}.kp" if by_damping else "Lower {0}.kp, or raise {0}.kd"
    return Fault(f"{symptom} under its gains. {advice.format(f'{joint.name}.initial')}")
