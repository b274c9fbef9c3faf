"""The loop on the measured response: whether it is stable, by how much, and how far that is known.

With Z = M·s² + D·s + K the rigid model, R the measured ratios and C the feedback as it arrives,
sampled, filtered and late, the closed loop is Z + R·C. It is stable if the phase of that matrix's
determinant rises by π for each joint, from rest to Nyquist's frequency.
"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.notch import Notch
from radp_ros.dynamics.frequency.response import FrequencyResponse
from radp_ros.dynamics.protocol import LinearModel

if TYPE_CHECKING:
    from radp_ros.dynamics.effort_path import EffortPath

LARGEST_MARGIN = 16.0  # The factor on the gain at which the search for its margin ends.
MOST_SENSITIVITY = 2.0  # The usual bound: it implies a gain margin of 2 and 29° of phase margin.
SHIFTS = (1.0, 0.93, 1.07)  # Of a resonance, for a load or pose that changes the link by 15 %.
_AS_RIGID = 1.25  # Times the rigid loop's own peak, where the lag alone puts that near the bound.
_TELLING = 0.2  # Of loop gain. Two and a half such standard errors reach the bound above.
_SLIGHT = 0.5  # A standard error below this hides no resonance, however high the loop's gain.
_LOWEST = 0.01  # Hz. Below any joint's bandwidth.
_FINE_FROM = 2.0  # Hz. Frequencies are 5 % apart below, and 1 % above, where resonances lie.


@dataclass(frozen=True, eq=False)
class Bode:
    """One joint over `frequency`, in Hz. All but `error` are complex.

    `measured` and `rigid` are its position per unit of command, and `error` the standard error of
    the first. `loop` is the open loop at its command, with the other joints' loops closed.
    """

    frequency: Array
    measured: Array
    rigid: Array
    error: Array
    loop: Array
    sensitivity: Array


@dataclass(frozen=True, eq=False)
class MeasuredLoop:
    """u = −notches·`gain`·(x, ẋ) on the rigid `model` times the measured `responses`.

    The law sees the velocity as a backward difference through a low-pass with the time constant
    `velocity_filter`. `path` holds hidden dynamics; for a lagging actuator `gain` includes its z.
    The `loose` joints, by index, carry no load that would close a backlash.
    """

    model: LinearModel
    gain: Array
    responses: Sequence[FrequencyResponse]
    period: float
    lag: float
    velocity_filter: float = 0.0
    notches: Sequence[Notch | None] = ()
    path: "EffortPath | None" = None
    loose: Sequence[int] = ()

    @cached_property
    def frequency(self) -> Array:
        top = 0.5 / self.period
        middle = min(_FINE_FROM, top / 20)
        coarse = np.exp(np.arange(np.log(_LOWEST), np.log(middle), 0.05))
        return np.append(coarse, np.exp(np.arange(np.log(middle), np.log(top), 0.01)))

    @cached_property
    def s(self) -> Array:
        return 2j * np.pi * self.frequency

    @cached_property
    def impedance(self) -> Array:
        """Z, of shape (frequencies, joints, joints)."""
        s, model = self.s[:, None, None], self.model
        return (model.inertia * s + model.damping) * s + model.stiffness

    @cached_property
    def hold(self) -> Array:
        """What becomes of a command that is held for a period, and late."""
        late = np.exp(-self.s * (self.lag + self.period / 2))
        return late * np.sinc(self.frequency * self.period)

    @cached_property
    def difference(self) -> Array:
        """The velocity that the law sees, per unit of position."""
        change = -np.expm1(-self.s * self.period)
        return change / (self.period + self.velocity_filter * change)

    @cached_property
    def counted(self) -> Array:
        """Where each joint's sensitivity counts: not so slow that gravity's toppling sets it."""
        toppling = -self.model.stiffness.diagonal() / self.model.inertia.diagonal()
        return np.abs(self.s[:, None]) ** 2 > toppling

    def ratios(self, shift: float = 1.0) -> Array:
        """Return R's diagonal, with all that was measured moved up by the factor `shift`."""
        return np.column_stack([it.at(self.frequency / shift) for it in self.responses])

    def feedback(self, factor: float = 1.0, delay: float = 0.0) -> Array:
        """Return C, with the gain multiplied and the lag longer."""
        count, s, path = len(self.gain), self.s[:, None], self.path
        passed = np.outer(factor * self.hold * np.exp(-self.s * delay), np.ones(count))
        for j, notch in enumerate(self.notches):
            passed[:, j] *= 1 if notch is None else notch.at(self.frequency, self.period)
        kp, kd, on_actuator = np.split(self.gain, [count, 2 * count], axis=1)
        command = passed[:, :, None] * (kp + kd * self.difference[:, None, None])
        if path is None:
            return command
        follows, unit = (path.rate / (s + path.rate))[:, :, None], np.eye(count)
        own = follows * unit * (path.position + path.velocity * s)[:, :, None]
        hidden = follows * path.command[:, None] * command - own
        if not path.lagging:
            return command + hidden
        inner = follows * (path.command * passed)[:, :, None] * on_actuator
        return np.linalg.solve(unit + inner, hidden)

    def stable(self, factor: float = 1.0, delay: float = 0.0) -> bool:
        return self._stable(self._closed(self.ratios(), self.feedback(factor, delay)))

    @cached_property
    def peak_sensitivity(self) -> Array:
        """Each joint's largest sensitivity, with the other loops closed; infinite if unstable."""
        return self._peaks(self.ratios())

    @cached_property
    def shifted_sensitivity(self) -> Array:
        """The same at its worst, should what was measured shift a little."""
        return np.max([self._peaks(self.ratios(shift)) for shift in SHIFTS], axis=0)

    def rings(self, doubting: bool = False, bound: float = MOST_SENSITIVITY) -> Array:
        """Return which joints are too sensitive for what was measured, should it shift a little.

        If `doubting`, so is a joint whose loop has gain at frequencies that were not excited.
        """
        unknown = doubting & (self.measured_to < self.top)
        if all(response.rigid for response in self.responses):
            return unknown
        ratios = self.ratios()
        most = np.maximum(bound, _AS_RIGID * self._peaks(np.ones_like(ratios)))
        over = self.shifted_sensitivity > most
        if len(over) > 1 and over.all():  # One joint makes the whole unstable. Which?
            alone = np.eye(len(over), dtype=bool)
            blamed = np.array([(self._peaks(np.where(j, ratios, 1)) > most).any() for j in alone])
            over = blamed if blamed.any() else over
        return over | unknown | [self._rattles(j) for j in range(len(over))]

    @cached_property
    def top(self) -> Array:
        """The highest frequency at which each joint can be measured."""
        return np.array([response.frequency[-1] for response in self.responses])

    @cached_property
    def measured_to(self) -> Array:
        """For each joint, the frequency up to which the noise hides no resonance that matters."""
        rigid = (self.feedback() @ np.linalg.inv(self.impedance)).diagonal(0, 1, 2)
        hidden = np.column_stack([response.hidden(self.frequency) for response in self.responses])
        limits = np.where(blind(hidden, rigid), self.frequency[:, None], self.top)
        return np.minimum(limits.min(axis=0), self.top)

    @property
    def complete(self) -> bool:
        return bool(np.all(self.measured_to >= self.top))

    def margins(self) -> tuple[float, float, float]:
        """Return the least and the largest factor on the gain, and the further lag, that hold."""
        reach, count = np.log(LARGEST_MARGIN), len(self.gain)
        low = furthest(lambda exponent: self.stable(np.exp(-exponent)), reach)
        high = furthest(lambda exponent: self.stable(np.exp(exponent)), reach)
        quickest = np.abs(np.linalg.solve(self.model.inertia, self.gain[:, count : 2 * count]))
        # More lag can turn a resonance's loop right round, so the steps are small at first.
        delay = 0.0
        for longer in np.geomspace(self.period / 4, 2 / quickest.diagonal().max(), 24):
            if not self.stable(delay=longer):
                break
            delay = float(longer)
        delay += furthest(lambda more: self.stable(delay=delay + more), 0.4 * delay)
        return 0.0 if low == reach else float(np.exp(-low)), float(np.exp(high)), delay

    def bode(self, joint: int) -> Bode:
        response, ratios = self.responses[joint], self.ratios()
        rigid = np.linalg.inv(self.impedance)[:, joint, joint] * self.hold
        sensitivity = self._sensitivity(self._closed(ratios, self.feedback()))[:, joint]
        error = np.interp(self.frequency, response.frequency, response.error) * np.abs(rigid)
        curves = self.frequency, rigid * ratios[:, joint], rigid, error, 1 / sensitivity - 1
        shown = (self.frequency >= response.frequency[0] / 2) & (self.frequency <= self.top[joint])
        return Bode(*(curve[shown] for curve in (*curves, sensitivity)))

    def under(self, gain: Array, notches: Sequence[Notch | None] = ()) -> "MeasuredLoop":
        return dataclasses.replace(self, gain=gain, notches=notches)

    def _rattles(self, j: int) -> bool:
        """Return whether backlash could keep this joint in a limit cycle."""
        ratios = self.ratios()
        for slack in self.responses[j].slack(self.frequency, j in self.loose):
            ratios[:, j] = slack
            if not self._stable(self._closed(ratios, self.feedback())):
                return True
        return False

    def _closed(self, ratios: Array, feedback: Array) -> Array:
        return self.impedance + ratios[:, :, None] * feedback

    def _stable(self, closed: Array) -> bool:
        count = len(self.gain)
        return bool(winds(closed[:, 0, 0] if count == 1 else np.linalg.det(closed), count))

    def _sensitivity(self, closed: Array) -> Array:
        return np.einsum("fij,fji->fi", self.impedance, np.linalg.inv(closed))

    def _peaks(self, ratios: Array) -> Array:
        closed = self._closed(ratios, self.feedback())
        if not self._stable(closed):
            return np.full(len(self.gain), np.inf)
        return np.abs(self._sensitivity(closed) * self.counted).max(axis=0)


def blind(hidden: Array, rigid: Array) -> Array:
    """Return where a standard error could hide a resonance that matters to this open loop."""
    return (hidden > _SLIGHT) & (hidden * np.abs(rigid) > _TELLING)


def winds(determinant: Array, joints: int) -> Array:
    """Return whether loops are stable, from their determinants along the last axis."""
    rise = np.angle(determinant[..., 1:] * determinant[..., :-1].conj()).sum(axis=-1)
    start = np.angle(determinant[..., 0])
    return (np.abs(start) < np.pi / 2) & (np.abs(start + rise - joints * np.pi) < np.pi)


def furthest(holds: Callable[[float], bool], most: float) -> float:
    """Return how far from 0 toward `most` something holds, by bisection."""
    if holds(most):
        return most
    good, bad = 0.0, most
    for _ in range(7):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
