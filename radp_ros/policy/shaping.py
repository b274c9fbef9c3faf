"""What a law's measured frequency response showed, and what was done about it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.notch import Notch
from radp_ros.dynamics.frequency.response import FrequencyResponse
from radp_ros.policy.documents import check_shape, require

_NOTICEABLE = 1.005  # A price that shows in whole per cent.


@dataclass(frozen=True, eq=False)
class Shaping:
    """One entry for each joint, but for the prices.

    Attributes:
        notches: The filter on the feedback torque, where the running law needs one.
        measured_to: The frequency, in Hz, up to which the margins are claimed.
        complete: Whether that leaves no room for a resonance that the law could excite.
        peak_sensitivity: Of the running law's loop, on the measured response.
        price: The running law's predicted cost, over that of the optimum on a rigid joint.
        unfiltered_price: The same for the gains that are safe with no filter.
    """

    responses: tuple[FrequencyResponse, ...]
    notches: tuple[Notch | None, ...]
    measured_to: Array
    complete: bool
    peak_sensitivity: Array
    price: float = 1.0
    unfiltered_price: float = 1.0


def shaping_notes(shaping: Shaping | None, names: Sequence[str]) -> list[str]:
    """Return what a user must be told: each resonance, its price, and what was not measured."""
    if shaping is None:
        return [
            "This policy has no measured frequency response, so its margins hold for a rigid joint "
            "only. Learn it again if the joint has a belt or a harmonic drive."
        ]
    notes = [
        f"{name} resonates at {response.resonance:.3g} Hz."
        + (f" Its feedback runs through a notch at {notch.frequency:.3g} Hz." if notch else "")
        for name, response, notch in zip(names, shaping.responses, shaping.notches, strict=True)
        if response.resonance is not None
    ]
    if any(shaping.notches):
        notes.append(
            f"The optimum of a rigid joint would ring. The filtered law costs {shaping.price:.2f} "
            "times as much. `policy.torque` and `radp_torque` have no filter, so they use other "
            f"gains, which cost {shaping.unfiltered_price:.2f} times as much."
        )
    elif shaping.price > _NOTICEABLE:
        notes.append(
            "The optimum of a rigid joint has too little margin on the measured response, so the "
            f"gains are lower. They cost {shaping.price:.2f} times as much."
        )
    elif notes:
        notes.append("The learned gains keep their margins there, at no cost.")
    if not any(shaping.notches) and shaping.unfiltered_price != shaping.price:
        notes.append(
            "`policy.torque` and `radp_torque` do not cancel friction, which would stall the joint "
            "short of its target. So they use other gains, searched on the fitted model."
        )
    if not shaping.complete:
        notes.append(
            f"The margins hold only up to {shaping.measured_to.min():.2g} Hz, since the motion "
            "excites nothing faster. A resonance above that could make this policy oscillate. The "
            "controller measures the rest before it runs the policy, and saves the result; do "
            "that before you use `policy.torque` or an export on a joint that may be springy."
        )
    return [" ".join(notes)] if notes else []


def check_shaping(shaping: Shaping, count: int, where: str) -> None:
    each = len(shaping.responses) == len(shaping.notches) == count
    require(each, where, "one entry in responses and in notches for each joint")
    check_shape(shaping.measured_to, (count,), f"{where}.measured_to")
    check_shape(shaping.peak_sensitivity, (count,), f"{where}.peak_sensitivity")
    for j, (response, notch) in enumerate(zip(shaping.responses, shaping.notches, strict=True)):
        here, frequency = f"{where}.responses[{j}]", response.frequency
        for name in ("frequency", "gain", "phase", "error"):
            check_shape(getattr(response, name), (max(frequency.size, 2),), f"{here}.{name}")
        rising = np.diff(frequency, prepend=0.0).min() > 0
        require(rising and response.gain.min() > 0, here, "rising frequencies and positive gains")
        sound = not notch or (
            notch.frequency > 0 and 0 < notch.width <= 2 and 0 <= notch.depth <= 1
        )
        wanted = "a positive frequency, a width up to 2, and a depth from 0 to 1"
        require(sound, f"{where}.notches[{j}]", wanted)
