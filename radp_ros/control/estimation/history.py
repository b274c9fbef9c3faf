"""The last moments of motion, and their smooth means."""

from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Window:
    """Means over one bump-shaped window, per joint. `sliding` is the mean sign of the velocity."""

    position: Array
    velocity: Array
    acceleration: Array
    torque: Array
    command: Array
    sliding: Array


class History:
    """Rows of the time, the positions, the commands, and the torques that drive the joints.

    The last two differ only behind a lagging actuator.
    """

    def __init__(self, count: int, kept: int = 4096) -> None:
        self._count, self._kept = count, kept
        self._table = np.zeros((2 * kept, 1 + 3 * count))
        self._end = 0

    def extend(self, rows: list[list[float]]) -> None:
        kept = self._kept
        rows = rows[-kept:]
        if self._end + len(rows) > len(self._table):
            self._table[:kept] = self._table[self._end - kept : self._end]
            self._end = kept
        self._table[self._end : self._end + len(rows)] = rows
        self._end += len(rows)

    def last(self, seconds: float, commands: bool = False) -> tuple[Array, Array, Array]:
        """Return the times, positions and driving torques, or commands, of about `seconds`."""
        table, count = self._last(seconds), self._count
        torque = table[:, 1 + count : -count] if commands else table[:, -count:]
        return table[:, 0], table[:, 1 : 1 + count], torque

    def reverse(self, index: int) -> None:
        """Count this joint's past torques with the other sign."""
        self._table[: self._end, 1 + self._count + index :: self._count] *= -1

    def _last(self, seconds: float) -> Array:
        table = self._table[: self._end]
        return table[max(int(table[:, 0].searchsorted(table[-1, 0] - seconds)) - 1, 0) :]

    def window(self, length: float, lag: float) -> Window | None:
        """Return the means over the last `length` seconds, with the torque acting `lag` late."""
        table, count = self._last(length + lag), self._count
        time, position, torque = table[:, 0], table[:, 1 : 1 + count], table[:, -count:]
        if time[-1] - time[0] < length + lag:
            return None
        steps, moves = time[1:] - time[:-1], position[1:] - position[:-1]
        share = (time - time[-1]) / length + 1
        angle = 2 * np.pi * np.clip((share, share + lag / length), 0.0, 1.0)
        # The weight is 1 − cos(angle). Each interval gets its exact integral and increment.
        integral = (angle - np.sin(angle)) / (2 * np.pi)
        weights, late_weights = integral[:, 1:] - integral[:, :-1]
        bump = np.cos(angle[0])
        velocity = (weights / steps) @ moves
        return Window(
            position=weights @ (position[:-1] + moves / 2),
            velocity=velocity,
            acceleration=((bump[1:] - bump[:-1]) / (length * steps)) @ moves,
            torque=late_weights @ torque[:-1],
            command=late_weights @ table[:-1, 1 + count : -count],
            sliding=velocity / ((weights / steps) @ np.abs(moves) + 1e-12),
        )

    def roughness(self, seconds: float) -> Array | None:
        """Return the standard deviation of the positions' noise and steps, in rad."""
        time, position, _ = self.last(seconds)
        if len(time) < 8:
            return None
        steps = time[1:] - time[:-1]
        speeds = (position[1:] - position[:-1]) / steps[:, None]
        jerks = speeds[2:] - 2 * speeds[1:-1] + speeds[:-2]
        # For white noise of deviation σ, the mean size of a third difference is 3.57 σ.
        return np.abs(jerks).mean(axis=0) * steps.mean() / 3.57
