"""A joint's measured frequency response, relative to its rigid model."""

from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array

SHARPEST = 25.0  # The peak of a damping ratio of 0.02: the most that unexcited frequencies hide.
_SLACK = np.array([0.2, 0.4, 0.55, 0.7, 0.8])  # Shares of the resonance.
_RATTLING = 0.06  # The damping ratio of a swing across the backlash, which dry friction adds to.
_TAUT = np.array([1.0, 1.1, 1.2, 1.3])  # Shares of the resonance, for a swing far beyond the gap.
_RINGING = 0.25 / SHARPEST  # Its damping ratio: the least, halved for a gain margin of 2.
_RISEN, _STIFF = 1.5, 60.0  # A gain that takes a spring, and the Hz above which it may be noise.
_STORED = 128  # Frequencies: 4 % apart, which shows a peak and keeps a policy small.


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """The torque that the rigid model needs for the measured motion, over the one that was sent.

    Attributes:
        frequency: Rising, in Hz.
        gain, phase: That ratio, with the model's lag taken out. The phase is in rad, unwrapped.
            Wherever the data cannot tell the joint from its model, the ratio is 1.
        error: The standard error of the measured ratio, up to `SHARPEST`.
        resonance: The frequency of the gain's highest peak, if there is one.
    """

    frequency: Array
    gain: Array
    phase: Array
    error: Array
    resonance: float | None = None

    @property
    def rigid(self) -> bool:
        return bool(np.all(self.gain == 1) and not self.phase.any())

    @property
    def flexing(self) -> float | None:
        """The resonance or, where friction or noise blurs its peak, about where the rise begins."""
        risen = self.frequency[(self.gain > _RISEN) & (self.frequency < _STIFF)]
        return self.resonance or (float(risen[0]) if len(risen) else None)

    def slack(self, frequency: Array, loose: bool = False) -> list[Array]:
        """Return the ratios that backlash may give an encoder on the motor; else none.

        A small swing is partly in the gap, and so feels a softer spring than the measurement did.
        If no load closed the gap, the joint is `loose`: then the measurement did so too, and a
        large swing feels a stiffer spring, with a sharper peak.
        On the motor, the phase leads at the resonance, and far above it the link stands still.
        """
        if self.resonance is None:
            return []
        peak, above = self.at(self.resonance * np.array([1.0, 2.0]))
        if peak.imag <= 0 or above.real <= 1:
            return []

        def ratios(shares: Array, damping: float, lighter: float) -> list[Array]:
            s = 1j * frequency / (self.resonance * shares[:, None])
            spring = 1 + 2 * damping * s
            return list((lighter * s**2 + spring) / (s**2 + spring))

        taut = ratios(_TAUT, _RINGING, abs(above)) if loose else []
        return ratios(_SLACK, _RATTLING, above.real) + taut

    def at(self, frequency: Array) -> Array:
        """Return the complex ratio."""
        return np.exp(np.interp(frequency, self.frequency, np.log(self.gain) + 1j * self.phase))

    def hidden(self, frequency: Array) -> Array:
        """Return the standard error where it has kept a deviation from showing, and else 0."""
        unclear = np.abs(self.at(self.frequency) - 1) < self.error
        return np.interp(frequency, self.frequency, self.error * unclear, left=0.0)

    def if_plain(self) -> "FrequencyResponse":
        """Return it if it plainly shows a resonance, and else with its deviation as an error.

        A knock, or noise on a logged torque, bends the estimate as a real spring would.
        """
        if self.resonance is not None:
            return self
        error = np.hypot(self.error, np.abs(self.at(self.frequency) - 1)).clip(max=SHARPEST)
        return FrequencyResponse(self.frequency, np.ones_like(error), np.zeros_like(error), error)

    def thinned(self) -> "FrequencyResponse":
        """Return it for storage, with fewer frequencies and digits. The peak is among them."""
        stride = -(-len(self.frequency) // _STORED)
        kept = slice(int(self.gain.argmax()) % stride, None, stride)
        columns = (self.frequency, self.gain, self.phase, self.error)
        frequency, gain, phase, error = (
            np.array([float(f"{value:.4g}") for value in values[kept]]) for values in columns
        )
        return FrequencyResponse(frequency, gain, phase, error, self.resonance)
