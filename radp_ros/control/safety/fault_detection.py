"""The faults that show in the motion itself."""

import math
from collections.abc import Sequence

from radp_ros.control import scales
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.laws.initial_law import InitialLaw
from radp_ros.control.messages import Fault, Reaction
from radp_ros.control.safety.limits import SLACK, Limiter, outside
from radp_ros.control.safety.wrong_sign import against_the_command, sign_of_stroke
from radp_ros.settings import Joint

_PROOFS = 8  # Strokes that showed the right sign, after which it is no longer tested.
_SAMPLES_PER_RING = 25  # What a loop with a few periods of lag needs in one of its oscillations.


class FaultDetector:
    def __init__(self, joints: Sequence[Joint], estimator: StateEstimator) -> None:
        self._joints = joints
        self._estimator = estimator
        self._astray = [0.0] * len(joints)
        self._proofs = [0] * len(joints)

    def reset(self) -> None:
        for ringing in self._estimator.ringing:
            ringing.reset()

    def review(
        self, law: InitialLaw | None, limiters: Sequence[Limiter], exploring: bool, seconds: float
    ) -> Fault | None:
        """Return the first thing that is wrong. `law` is u₀, if that is in force."""
        estimator = self._estimator
        for j, joint in enumerate(self._joints):
            if cause := estimator.freezes[j].cause():
                return Fault(cause, Reaction.OPEN_UNTIL_MOVED, joint.name)
            if hertz := estimator.ringing[j].frequency(exploring):
                return self._oscillates(joint, hertz)
        if law is not None and (fault := self._review_initial(law, limiters, exploring, seconds)):
            return fault
        if cause := outside(self._joints, estimator.position, 2 * SLACK):
            return self._violent() or Fault(f"{cause}. It was pushed, or could not brake in time")
        return None

    def _review_initial(
        self, law: InitialLaw, limiters: Sequence[Limiter], exploring: bool, seconds: float
    ) -> Fault | None:
        for j, (joint, stray) in enumerate(zip(self._joints, law.strays(), strict=True)):
            unproven = self._proofs[j] < _PROOFS and not limiters[j].measured
            if unproven and self._runs_away(j, law, stray, limiters[j].has_inertia):
                return against_the_command(joint)
            judged = exploring or law.stalled
            if judged and self._is_lost(j, stray, bool(limiters[j].cut), exploring, seconds):
                return self._violent() or cannot_hold(joint, "sags away from where it should be")
        return None

    def _violent(self) -> Fault | None:
        pairs = zip(self._joints, self._estimator.ringing, strict=True)
        return next((self._oscillates(j, hertz) for j, r in pairs if (hertz := r.violent())), None)

    def _is_lost(
        self, j: int, stray: float, leaning: bool, exploring: bool, seconds: float
    ) -> bool:
        """A joint may be far from its reference, or lean on its corridor, but not for long."""
        joint = self._joints[j]
        far = stray * joint.region_position / scales.reach(joint)
        weight = (
            far - 1.2 if exploring else max(3 * (far - 0.7), 0.35 * (leaning and far > 0.15) - 0.05)
        )
        self._astray[j] = max(self._astray[j] + weight * seconds * scales.frequency(joint), 0.0)
        lost = self._astray[j] > 2.0
        self._astray[j] *= not lost
        return lost

    def _runs_away(self, j: int, law: InitialLaw, stray: float, yielded: bool) -> bool:
        estimator = self._estimator
        error = estimator.position[j] - law.paths[j].position
        if (
            stray < 0.02
            or error * estimator.calm_velocity[j] <= 0
            or abs(error) < 8 * estimator.steps[j]
        ):
            return False
        time, positions, torques = estimator.history.last(
            min(3 * estimator.length, 600 * estimator.period)
        )
        sign = sign_of_stroke(time, positions, torques[:, j], j, estimator.noise[j])
        self._proofs[j] += sign
        far = abs(error) > 0.1 * scales.reach(self._joints[j])
        return sign < 0 and self._proofs[j] <= (-5 if yielded else -1 if far else -2)

    def _oscillates(self, joint: Joint, hertz: float) -> Fault:
        if self._estimator.lag is not None:
            return Fault(
                f"{joint.name} oscillates at {hertz:.2g} Hz, so its lag or its "
                "inertia has changed. Call radp/relearn",
                Reaction.FALL_BACK,
            )
        rate, needed = 1 / self._estimator.period, _SAMPLES_PER_RING * hertz
        if rate > needed:
            return cannot_hold(joint, f"oscillates at {hertz:.2g} Hz")
        return Fault(
            f"{joint.name} oscillates at {hertz:.2g} Hz: states at a rate of {rate:.0f} Hz cannot "
            f"hold it with the initial gains. They need about {10 * math.ceil(needed / 10)} Hz "
            "and little lag. Raise the driver's rate, or lower initial.kp and initial.kd",
            Reaction.OPEN,
            joint.name,
        )


def cannot_hold(joint: Joint, symptom: str) -> Fault:
    return Fault(
        f"{joint.name} {symptom}: the initial gains (kp {joint.kp:g}, kd {joint.kd:g}) cannot hold "
        f"it. Raise {joint.name}.initial.kp above the load's own stiffness, with enough kd to damp "
        "it, and check initial.effort and limits.effort",
        Reaction.CONFINE,
    )
