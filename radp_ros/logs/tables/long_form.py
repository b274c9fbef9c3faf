"""CSV files with a row for each joint at each time, and a column that says whose row it is."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.text import listed, quoted

_MOST_NAMES = 1000  # A column with more is free text, and must not fill the memory.


class Owners:
    """The joint that each row belongs to, as the column `heading` gives it."""

    def __init__(self, heading: str) -> None:
        self._heading = heading
        self._codes: dict[str, int] = {}

    def codes(self, cells: Sequence[str]) -> Array:
        """Return a number for each cell, which is the same for the same name."""
        for cell in dict.fromkeys(map(str.strip, cells)):
            if cell not in self._codes and len(self._codes) < _MOST_NAMES:
                self._codes[cell] = len(self._codes)
        return np.array([self._codes.get(cell.strip(), -1) for cell in cells], np.short)

    def mask(self, codes: Array, name: str) -> Array:
        """Return which of the rows with these codes are the joint `name`'s."""
        return np.asarray(codes == self._codes.get(name, _MOST_NAMES))

    def rows_of(self, codes: Array, names: Sequence[str]) -> list[Array] | None:
        """Return a mask of each joint's rows, or None if all rows are the single joint's."""
        found = [name for name in self._codes if name]
        remarks = self._heading.casefold() == "name" and names[0] not in found
        if len(names) == 1 and (len(found) < 2 or remarks):
            return None
        for name in names:
            if name not in found:
                raise InputError(
                    f"it has no rows for {quoted(name)}: its column {quoted(self._heading)} has "
                    f"{listed(found)}. Use these names under `joints`."
                )
        return [self.mask(codes, name) for name in names]
