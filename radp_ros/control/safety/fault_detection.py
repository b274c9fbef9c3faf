"""The faults that show in the motion itself."""

import math
from collections.abc import Sequence

from radp_ros.control import scales
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.laws.initial_law import InitialLaw
from radp_ros.control.messages import Fault, Reaction
from radp_ros.control.safety.limits import SLACK, Limiter, outside
from radp_ros.settings import Joint

_SAMPLES_PER_RING = 25  # What a loop with a few periods of lag needs in one of its oscillations.
_SLOW_RATE = 200.0  # Hz. At higher rates, a period is a small part of the usual lag.


class FaultDetector:
    """`hertz` is the frequency of the last oscillation that was found."""

    def __init__(self, joints: Sequence[Joint], estimator: StateEstimator) -> None:
        self._joints = joints
        self._estimator = estimator
        self.hertz = 0.0
        self._astray = [0.0] * len(joints)

    def reset(self) -> None:
        for ringing in self._estimator.ringing:
            ringing.reset()

    def review(
        self, law: InitialLaw | None, limiters: Sequence[Limiter], driven: bool, seconds: float
    ) -> Fault | None:
        """Return the first thing that is wrong. `law` is u₀, if that is in force.

        Joints are `driven` while a signal of ours moves them to and fro.
        """
        estimator = self._estimator
        for ringing, limiter in zip(estimator.ringing, limiters, strict=True):
            if hertz := ringing.frequency(driven):
                return self._oscillates(limiter.joint, hertz, law)
        if law is not None and (fault := self._review_initial(law, limiters, driven, seconds)):
            return fault
        if cause := outside(self._joints, estimator.position, 2 * SLACK):
            return self.violent(law) or Fault(f"{cause}. It was pushed, or could not brake in time")
        return None

    def _review_initial(
        self, law: InitialLaw, limiters: Sequence[Limiter], driven: bool, seconds: float
    ) -> Fault | None:
        for j, (joint, stray) in enumerate(zip(self._joints, law.strays(), strict=True)):
            judged = driven or law.stalled
            if judged and self._is_lost(j, stray, bool(limiters[j].cut), driven, seconds):
                return self.violent(law) or cannot_hold(joint, "sags away from where it should be")
        return None

    def violent(self, law: InitialLaw | None, times: float = 8.0) -> Fault | None:
        """Return an oscillation that explains another symptom, though it has only just begun."""
        for joint, ringing in zip(self._joints, self._estimator.ringing, strict=True):
            if hertz := ringing.violent(times):
                return self._oscillates(joint, hertz, law)
        return None

    def _is_lost(self, j: int, stray: float, leaning: bool, driven: bool, seconds: float) -> bool:
        """A joint may be far from its reference, or lean on its corridor, but not for long."""
        joint = self._joints[j]
        far = stray * joint.region_position / scales.reach(joint)
        weight = (
            far - 1.2 if driven else max(3 * (far - 0.7), 0.35 * (leaning and far > 0.15) - 0.05)
        )
        self._astray[j] = max(self._astray[j] + weight * seconds * scales.frequency(joint), 0.0)
        lost = self._astray[j] > 2.0
        self._astray[j] *= not lost
        return lost

    def _oscillates(self, joint: Joint, hertz: float, law: InitialLaw | None) -> Fault:
        symptom, name = f"{joint.name} oscillates at {hertz:.2g} Hz", joint.name
        if law is None:
            cause = f"{symptom}, so its lag or its inertia has changed. Call radp/relearn"
            return Fault(cause, Reaction.FALL_BACK)
        if damper_rings(joint, hertz):
            advice = f"Lower {name}.initial.kd: a delay or a resonance makes it drive the joint"
        else:
            advice = f"Lower {name}.initial.kp, or raise {name}.initial.kd"
        rate, needed = 1 / self._estimator.period, _SAMPLES_PER_RING * hertz
        if rate < min(needed, _SLOW_RATE):
            advice += (
                f". States come at {rate:.0f} Hz. They need about {10 * math.ceil(needed / 10)} Hz "
                "and little lag for these gains"
            )
        self.hertz = hertz
        return Fault(f"{symptom} under the initial gains. {advice}", Reaction.SOFTEN, name)


def damper_rings(joint: Joint, hertz: float) -> bool:
    """Return whether kd gives more of the torque at this frequency than kp does."""
    return joint.kd * math.tau * hertz > joint.kp


def cannot_hold(joint: Joint, symptom: str) -> Fault:
    return Fault(
        f"{joint.name} {symptom}: the initial gains (kp {joint.kp:g}, kd {joint.kd:g}) cannot hold "
        f"it. Raise {joint.name}.initial.kp above the load's own stiffness, with enough kd to damp "
        "it, and check initial.effort and limits.effort",
        Reaction.CONFINE,
    )
