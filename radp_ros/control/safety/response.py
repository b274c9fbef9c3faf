"""Whether each joint answers its motor, and in the right direction.

Passive motion only raises a doubt. The verdict comes from the response to a tone of our own, and
meanwhile the joint is kept up.
"""

from collections.abc import Callable, Sequence

import numpy as np

from radp_ros.control import scales
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.messages import Fault, Reaction
from radp_ros.control.safety.runaway import LONGEST, fit_stroke
from radp_ros.control.safety.tone import Tone
from radp_ros.settings import Joint

_AHEAD = 0.03  # s for which a joint runs on after its torque is reversed.
_HARMLESS = 0.1  # The share of the speed limit below which there is time to wait.
_URGENT = 0.5  # The share that the joint is about to reach when there is none left.
_EVEN, _SURE = 3.0, 20.0  # Evidence, as 2·log odds: more than noise gives, and beyond any doubt.
_FOLLOWED = 0.1  # The share of `scales.reach` that it must go with its reference to be trusted.
_PULSE, _PULSES = 0.016, 4  # s each way: felt through a 10 Hz spring, and all over within 70 ms.
_PATIENCE = 9  # Cycles of a tone, after which it has shown nothing.
_LOWER = 0.6  # The second tone's pitch. At a spring's antiresonance, the first moves no motor.


class ResponseCheck:
    """Call `apply` for every state and `review` for every tick.

    A joint that runs away ever faster against a growing torque has its torque reversed, on trial:
    the driver gets `signs` times the law's torque, and the estimator is to note the law's.
    `on_reversal` is told the joint's index, so that the law can give up what it has wound up.
    `unknown_loads` are the torques by which those that the joints start with may well be off.
    """

    def __init__(
        self,
        joints: Sequence[Joint],
        estimator: StateEstimator,
        on_reversal: Callable[[int], None],
        former: "ResponseCheck | None" = None,
        unknown_loads: Sequence[float] | None = None,
    ) -> None:
        count = len(joints)
        self._joints, self._estimator, self._on_reversal = joints, estimator, on_reversal
        self.signs: list[int] = list(former.signs) if former else [1] * count
        self._followed: list[float] = list(former._followed) if former else [0.0] * count
        self._unknown_loads = unknown_loads or [0.0] * count
        self._tones: dict[int, Tone] = {}
        self._pulses: dict[int, tuple[float, float]] = {}
        self._frozen_at: dict[int, float] = {}
        self._verdict: Fault | None = None
        self._reversed_at = [-np.inf] * count
        self._speed_then = [0.0] * count
        self._last: tuple[Sequence[float], Sequence[float]] | None = None

    @property
    def in_doubt(self) -> bool:
        since = self._estimator.time - _PULSES * _PULSE
        pulsing = any(began > since for began, _ in self._pulses.values())
        return pulsing or bool(self._tones) or -1 in self.signs

    def trust(self) -> None:
        """The signs are known to be right, as from a fit. A push is then never taken for one."""
        if -1 not in self.signs:
            self._followed = [np.inf] * len(self._joints)

    def apply(self, torque: list[float], holding: Sequence[float], seconds: float) -> None:
        """Add our signals. A joint that may be frozen gets the command `holding`, not feedback."""
        for j, tone in self._tones.items():
            base = self.signs[j] * holding[j] if j in self._frozen_at else torque[j]
            torque[j] = base + tone.step(seconds)
        for j in self._pulses:
            torque[j] += self._pulse(j)

    def _pulse(self, j: int) -> float:
        began, size = self._pulses.get(j, (0.0, 0.0))
        count = int((self._estimator.time - began) / _PULSE)
        return size * (1 - 2 * (count % 2)) if count < _PULSES else 0.0

    def suspect(self, j: int) -> None:
        """Try the other sign on this joint, unless it is trusted or has had its trial."""
        if self._followed[j] < np.inf and self._reversed_at[j] < 0:
            self._reverse(j)

    def _reverse(self, j: int) -> None:
        self.signs[j], self._reversed_at[j] = -self.signs[j], self._estimator.time
        self._speed_then[j] = abs(self._estimator.calm_velocity[j])
        self._followed[j], self._verdict = 0.0, None
        self._tones.pop(j, None)
        self._pulses.pop(j, None)
        self._frozen_at.pop(j, None)
        self._estimator.history.reverse(j)
        self._on_reversal(j)

    def review(
        self,
        reference: Sequence[float],
        holding: Sequence[float] = (),
        jostled: bool = False,
        carried: bool = False,
    ) -> Fault | None:
        """Return a verdict, if there is one.

        `reference` has the positions that the law aims at, and `holding` the last steady command.
        Joints that are `jostled` push each other, so only a fast one is taken for a runaway.
        Joints that are known to be `carried` have no load to make them fall, so any fast one is.
        """
        estimator = self._estimator
        position = estimator.position
        (before, aimed), self._last = self._last or (position, reference), (position, reference)
        urgency = [0.0] * len(self._joints)
        for j, joint in enumerate(self._joints):
            if self.signs[j] > 0:
                moved, asked = position[j] - before[j], reference[j] - aimed[j]
                self._followed[j] += np.sign(moved * asked) * min(abs(moved), abs(asked))
            if self._followed[j] < _FOLLOWED * scales.reach(joint):
                error = position[j] - reference[j]
                urgency[j] = self._runaway(j, error, holding[j : j + 1], jostled, carried)
            else:
                self._followed[j] = np.inf
            if fault := self._review_stillness(j):
                return fault
        if max(urgency) > 0:
            self._reverse(urgency.index(max(urgency)))
        if -1 in self.signs and self._verdict is None:
            self._verdict = self._review_sign(self.signs.index(-1))
        return self._verdict

    def _review_stillness(self, j: int) -> Fault | None:
        joint, estimator = self._joints[j], self._estimator
        if j not in self._frozen_at:
            if estimator.freezes[j].suspect():
                self._frozen_at[j] = estimator.position[j]
                self._tones[j] = Tone(joint, j, estimator)
            return None
        tone, angle = self._tones[j], self._frozen_at[j]
        moved = estimator.position[j] != angle or estimator.freezes[j].still_for < estimator.period
        if moved or tone.exhausted:
            del self._tones[j], self._frozen_at[j]
            estimator.freezes[j].reset()
        return None if moved or not tone.exhausted else motionless(joint, angle, tone.amplitude)

    def _review_sign(self, j: int) -> Fault | None:
        joint = self._joints[j]
        if j not in self._tones:
            self._tones[j] = Tone(joint, j, self._estimator)
        tone = self._tones[j]
        if j in self._frozen_at or not ((proven := tone.follows()) or tone.cycles > _PATIENCE):
            return None
        if not proven and tone.pitch > _LOWER:
            self._tones[j] = Tone(joint, j, self._estimator, _LOWER)
            return None
        del self._tones[j]
        if not proven:
            return Fault(
                f"{joint.name} ran away from its feedback, and a test torque did not show why. "
                "Check the encoder, the driver's mode, and the order of `joints` against the "
                "driver's. It is held with its torque reversed"
            )
        return Fault(
            f"{joint.name} moves against a test torque, so the sign is wrong. Set "
            f"{joint.name}.sign to {-joint.sign}, and check the order of `joints` against the "
            "driver's. Until radp/release it is held with its torque reversed",
            proven=True,
        )

    def _runaway(
        self, j: int, error: float, holding: Sequence[float], jostled: bool, carried: bool
    ) -> float:
        """Return more than 0 if the other sign is the better bet. Danger lowers the bar."""
        joint, estimator = self._joints[j], self._estimator
        fast = min(joint.max_velocity, 3 * joint.region_velocity)
        speed = estimator.calm_velocity[j] * np.sign(error)
        least = _URGENT if jostled and self.signs[j] > 0 else _HARMLESS
        # A reversal that was wrong speeds the joint up. Short of that, it swings on its spring.
        least = max(least, min(self._speed_then[j] / fast, _URGENT))
        if speed < least * fast or estimator.time - self._reversed_at[j] < _AHEAD:
            return 0.0
        time, positions, commands = estimator.history.last(1.2 * LONGEST, commands=True)
        stroke = fit_stroke(time, positions, commands, j, estimator.steps[j])
        since = estimator.time - self._reversed_at[j]
        # A reversal is a step so large that a stroke which holds it needs no other signal.
        stepped = self._reversed_at[j] >= 0 and (stroke is None or stroke.seconds > since)
        usual = np.append(self.signs[j] * np.array(holding), commands[:, j].mean())
        if not stepped and (error * (commands[-1, j] - self._pulse(j) - usual)).max() > 0:
            return 0.0  # It goes the way that we drive it.
        if not stepped and j not in self._pulses:  # Feedback grows as smoothly as a fall does.
            size = min(0.1 * joint.max_effort, 0.3 * scales.damping(joint) * fast)
            self._pulses[j] = estimator.time, float(np.sign(error)) * size
        if stroke is None or stroke.acceleration <= 0:
            return 0.0
        danger = (stroke.speed + _AHEAD * stroke.acceleration) / (_URGENT * fast)
        # A joint that starts with its holding torque has no other reason to fall fast, if the
        # wrong sign, which drops it by twice that torque, does more than an unknown load.
        telling = max(0.02 * joint.max_effort, self._unknown_loads[j] / 2)
        held = estimator.time < LONGEST and -stroke.torque > telling
        needed = _SURE if self._reversed_at[j] >= 0 else -_EVEN if held else _EVEN
        if jostled and self.signs[j] < 0 and since > 2 * _AHEAD and stroke.speed > fast:
            needed = _EVEN  # The trial has made it worse, and a clipped torque proves no more.
        # A smooth runaway yields next to no evidence. It lasts longer than a swing of ringing.
        if carried and self._reversed_at[j] < 0 and stroke.seconds > LONGEST / 2:
            needed -= 2 * _EVEN * min(max(danger - 1, 0.0), 1.0)
        needed += _SURE * max(1 / danger - 1, 0.0)
        return max(stroke.evidence - needed, 0.0)


def motionless(joint: Joint, angle: float, amplitude: float) -> Fault:
    return Fault(
        f"the position of {joint.name} is frozen at {angle:.4f} {joint.unit}, or the joint is "
        f"stuck: a test torque of ±{amplitude:.3g} {joint.effort_unit} did not move it. Release "
        "its brake, and check the encoder, the driver's mode and `scale`",
        Reaction.OPEN_UNTIL_MOVED,
        joint.name,
    )
