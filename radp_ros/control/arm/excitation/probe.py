"""The first motion: a small swing of every joint, which shows its inertia and its friction."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.messages import Fault
from radp_ros.control.safety.response import motionless
from radp_ros.settings import Joint, column

_FREQUENCIES = (18.0, 28.0)
"""rad/s, about the derived gains' own. Each joint has another, to tell them apart."""
_SAMPLES = 0.3
"""rad. The most that a swing may advance in one period."""
_STRONGEST = 0.3
"""The largest amplitude, as a share of the effort limit. No usable joint has more friction."""
_GROWTH_TIME = 0.12
"""s in which the amplitude grows by e while the joint stands still: half a swing."""
_ENOUGH = 0.8
"""s of plain motion on every joint: about three swings."""
_IN_VAIN = 1.0
"""s at the largest amplitude after which a joint that has not moved will not."""
_CENTRING, _OFF_CENTRE = 0.5, 3.0
"""The most that a tone leans toward the reference, as a share of its amplitude, and the drift, in
swings, that calls for all of it."""
_ABSORBED, _EVIDENT = 0.4, 0.1
"""The share of a tone's power that a joint must take up, and the s for which it must have moved, to
show that its sign is right. Friction takes power; a reversed motor seems to give it."""


class Probe:
    """A tone on each joint, which grows until the joint swings by about `swing` each way.

    A tone takes away the friction that held a joint, and gains that know no rotor are too soft to
    keep it from drifting under its load. So the tone leans against the drift.

    `tones` are the frequencies, and `speed` the peak speeds that go with that swing.
    """

    def __init__(
        self, joints: Sequence[Joint], swing: Array, lightest: Array, period: float
    ) -> None:
        self._joints, self._swing, count = joints, swing, len(joints)
        # Neighbours are coupled most, so their tones lie furthest apart.
        self.tones = np.geomspace(*_FREQUENCIES, count)[
            np.argsort(np.argsort(np.arange(count) % 2, kind="stable"))
        ]
        self.tones *= min(1.0, _SAMPLES / (period * _FREQUENCIES[1]))
        self.speed = np.minimum(swing * self.tones, 0.3 * column(joints, "max_velocity"))
        self._most = _STRONGEST * column(joints, "max_effort")
        self._amplitude = np.minimum(0.2 * lightest * self.speed * self.tones, 0.1 * self._most)
        self._envelope, self._felt, self._at_most = np.zeros((3, count))
        self._work, self._exchanged, self._drift = np.zeros((3, count))
        self._time = 0.0
        self._fading: float | None = None

    @property
    def done(self) -> bool:
        return self._fading is not None and self._time > self._fading + 2 * _GROWTH_TIME

    def torque(self, error: Array, velocity: Array, seconds: float) -> Array:
        """Return the torque to add. It never pushes a joint that is already too fast."""
        self._time += seconds
        torque = self._amplitude * np.sin(self.tones * self._time)
        torque = torque - self._lean(error, torque * velocity, seconds)
        if self._fading is not None:
            torque *= max(1 - (self._time - self._fading) / (2 * _GROWTH_TIME), 0.0)
        return torque * ~self.too_fast(velocity * np.sign(torque))

    def _lean(self, error: Array, power: Array, seconds: float) -> Array:
        self._work += power * seconds
        self._exchanged += np.abs(power) * seconds
        self._drift += (error - self._drift) * seconds * self.tones / 3  # Over about half a swing.
        right = (self._work > _ABSORBED * self._exchanged) & (self._felt > _EVIDENT)
        share = np.clip(self._drift / (_OFF_CENTRE * self._swing), -1.0, 1.0)
        return right * _CENTRING * self._amplitude * share

    def too_fast(self, speed: Array) -> Array:
        return speed >= 2 * self.speed

    def review(
        self, position: Array, velocity: Array, steps: Array, seconds: float
    ) -> Fault | None:
        """Take in the smooth velocity about the reference, and set the amplitudes."""
        decay = np.exp(-seconds * self.tones / (2 * np.pi))
        self._envelope = np.maximum(self._envelope * decay, np.abs(velocity))
        share = self._envelope / self.speed
        growth = np.clip(1 - 1.8 * share, -2.0, 1.0) * seconds / _GROWTH_TIME
        self._amplitude = np.minimum(self._amplitude * np.exp(growth), self._most)
        at_most = self._amplitude >= self._most
        self._at_most += seconds * at_most
        visible = self._envelope > np.maximum(3 * steps * self.tones, 0.03 * self.speed)
        self._felt += seconds * ((share > 0.3) | (at_most & visible))
        if self._fading is None and self._felt.min() > _ENOUGH:
            self._fading = self._time
        stuck = (self._at_most > _IN_VAIN + self._felt) & (self._felt < _ENOUGH)
        j = int(stuck.argmax())
        return motionless(self._joints[j], position[j], self._most[j]) if stuck[j] else None
