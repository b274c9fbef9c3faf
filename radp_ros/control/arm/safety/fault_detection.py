"""What can go wrong with a described arm, short of a collision."""

from typing import TYPE_CHECKING

import numpy as np

from radp_ros.control.messages import Fault, Reaction
from radp_ros.control.safety.limits import SLACK, outside
from radp_ros.settings import column

if TYPE_CHECKING:
    from radp_ros.control.arm.loop import ArmLoop

_MOST_SOFTENINGS = 3
"""How often derived gains are lowered against an oscillation before that is a fault."""
_TELLING_WEIGHT = 0.1
"""The share of the effort limits from which the arm's weight stands out from its friction."""
_MATCH = 0.35
"""The relative error within which a torque is the arm's weight. URDFs are up to 30 % off."""


def fault_of(loop: "ArmLoop") -> Fault | None:
    for j, ringing in enumerate(loop.estimator.ringing):
        if hertz := ringing.frequency(False):
            for each in loop.estimator.ringing:
                each.reset()
            return _oscillation(loop, j, hertz)
    if cause := outside(loop.known.joints, loop.position.tolist(), 2 * SLACK):
        return Fault(f"{cause}. It was pushed, or is too weak for its load")
    return None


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


def _oscillation(loop: "ArmLoop", j: int, hertz: float) -> Fault | None:
    """Lower the gains, which ends it."""
    known = loop.known
    joint = known.joints[j]
    symptom = f"{joint.name} oscillates at {hertz:.2g} Hz"
    if known.policy is not None:
        cause = f"{symptom}, so its lag or its inertia has changed. Call radp/relearn"
        return Fault(cause, Reaction.FALL_BACK)
    kp, kd = known.law.gain[j, [j, j + len(known.joints)]]
    by_damping = bool(kd * 2 * np.pi * hertz > kp)
    known.initial.soften(j, by_damping)
    if not known.initial.derived[j]:
        advice = "Lower {0}.kd and {0}.kp" if by_damping else "Lower {0}.kp, or raise {0}.kd"
        return Fault(f"{symptom} under its gains. {advice.format(f'{joint.name}.initial')}")
    if known.initial.softened(j) > _MOST_SOFTENINGS:
        return Fault(
            f"{symptom} even under far lower gains than its URDF calls for. Check its masses "
            f"and its `scale`, or set {joint.name}.initial"
        )
    return None
