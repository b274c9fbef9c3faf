"""Numbers and times as they are spelt in a CSV file's cells."""

import math
import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import numpy as np

from radp_ros.arrays import Array

_MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "null", "none", "nan", ".nan", "-nan(ind)"}
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{8})(?:[Tt_]|,? +))?"
    r"(?:(?P<hour>\d{1,2}):)?(?P<minute>\d{1,2}):(?P<second>\d{1,2}(?:[.,]\d+)?)"
    r" ?(?P<half>[AaPp][Mm])? ?(?:[Zz]|UTC|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d([\d.,]|[ \xa0\u202f'’]\d{3})*([eE][-+]?\d+)?")
_MATLAB_DURATION = re.compile(r"([-+]?[\d.]+([eE][-+]?\d+)?) sec")
_PANDAS_DURATION = re.compile(r"(\d{1,5}) days? (\d\d):(\d\d):(\d\d(\.\d+)?)")
_DAY = 86_400
EPOCH = 1e6  # A time beyond this many units counts from an epoch, not from the log's start.


class BadCell(ValueError):
    """The cell in row `row` of a block cannot be read, for the reason given."""

    def __init__(self, row: int, reason: str) -> None:
        super().__init__(reason)
        self.row = row


def is_value(cell: str) -> bool:
    """Return whether a cell looks like a number or a time, and not like a word."""
    cell = cell.strip()
    forms = (_NUMBER, _MATLAB_DURATION, _PANDAS_DURATION)
    return any(form.fullmatch(cell) for form in forms) or bool(_CLOCK.match(cell))


def decimal_mark(cells: Sequence[str]) -> str:
    """Return the mark that most of these cells use."""
    marks = [found[1] for cell in cells if (found := re.search(r"([.,])\d[^.,]*$", cell))]
    return "," if marks.count(",") > marks.count(".") else "."


class Numbers:
    """Reads blocks of one column. An empty or infinite cell becomes NaN."""

    _WANTED = "a number"

    def __init__(self, mark: str) -> None:
        self._mark = mark
        self._other = "," if mark == "." else "."

    def __call__(self, cells: Sequence[str]) -> Array:
        try:
            texts = self._with_points(cells)
            if not all(texts):
                texts = [text or "nan" for text in texts]
            values = np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            values = self._one_by_one(cells)
        values[np.isinf(values)] = np.nan
        return values

    def _with_points(self, cells: Sequence[str]) -> Sequence[str]:
        if self._mark == ".":
            return cells
        joined = "\0".join(cells)
        if "." in joined:
            raise ValueError("these need a closer look")
        return joined.replace(",", ".").split("\0")

    def _one_by_one(self, cells: Sequence[str]) -> Array:
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = self._value(cell)
            except ValueError as error:
                raise BadCell(row, str(error)) from None
        return values

    def _value(self, cell: str) -> float:
        return float(self._standard(cell))

    def _standard(self, cell: str) -> str:
        """Return a cell as Python spells a number."""
        text = cell.strip().removeprefix("'").replace("−", "-")
        if text.lower() in _MISSING:
            return "nan"
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}\{self._other}\d{{3}}", text):
            raise ValueError(
                f"could hold a decimal mark or a thousands separator, since other cells use "
                f"`{self._mark}`. Save the file with one decimal mark and no separators"
            )
        grouped = rf"[-+]?[1-9]\d{{0,2}}([\s'’\{self._other}]\d{{3}})+(\{self._mark}\d*)?"
        if re.fullmatch(grouped, text):
            text = re.sub(rf"[\s'’\{self._other}]", "", text)
        text = text.replace(",", ".")
        try:
            float(text)
        except ValueError:
            raise ValueError(
                f"is not {self._WANTED}. Correct it, or leave the cell empty"
            ) from None
        return text


class Times(Numbers):
    """Reads a time column: numbers, ISO 8601 stamps, times of day or durations.

    Stamps and times since an epoch come out counted from the first. That is done in decimal,
    because a float of 1.7e9 s resolves only a quarter of a microsecond.
    """

    _WANTED = "a number or a stamp like 2025-03-04T10:00:00.002"

    def __init__(self, mark: str) -> None:
        super().__init__(mark)
        self._origin: Decimal | None = None
        self._small = False
        self._days: dict[str, int] = {}
        self._last = Decimal(0)
        self._midnights = 0

    def __call__(self, cells: Sequence[str]) -> Array:
        if self._small:
            return super().__call__(cells)
        if self._origin is not None:
            try:
                elapsed = map(self._origin.__rsub__, map(Decimal, self._with_points(cells)))
                values = np.fromiter(map(float, elapsed), float, len(cells))
                if np.isfinite(values).all():
                    return values
            except (ArithmeticError, ValueError):
                pass
        return self._one_by_one(cells)

    def _value(self, cell: str) -> float:
        clock = _CLOCK.fullmatch(cell.strip())
        if clock:
            value = self._clock(clock)
        elif span := _PANDAS_DURATION.fullmatch(cell.strip()):
            value = _DAY * int(span[1]) + 3600 * int(span[2]) + 60 * int(span[3]) + Decimal(span[4])
        else:
            text = self._standard(cell.strip().removesuffix(" sec"))
            if not math.isfinite(float(text)):
                return math.nan
            value = Decimal(text)
        if self._origin is None:
            self._small = not clock and abs(value) < EPOCH
            self._origin = Decimal(0) if self._small else value
        return float(value - self._origin)

    @property
    def origin(self) -> float:
        """What has been subtracted from each time."""
        return float(self._origin or 0)

    def _clock(self, clock: re.Match[str]) -> Decimal:
        hour = int(clock["hour"] or 0)
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"].lower() == "pm")
        minutes = 60 * hour + int(clock["minute"])
        if clock["sign"]:
            zone = 60 * int(clock["hours"]) + int(clock["minutes"] or 0)
            minutes -= zone if clock["sign"] == "+" else -zone
        seconds = 60 * minutes + Decimal(clock["second"].replace(",", "."))
        if clock["date"]:
            return seconds + _DAY * self._day(clock["date"])
        self._midnights += self._last - seconds > _DAY / 2
        self._last = seconds
        return seconds + _DAY * self._midnights

    def _day(self, text: str) -> int:
        if text not in self._days:
            iso = re.fullmatch(r"(\d{4})\D?(\d\d?)\D?(\d\d?)", text)
            try:
                # Whether 01/02 is in January does not matter: a new date is the next day.
                day = date(*map(int, iso.groups())).toordinal() if iso else len(self._days)
            except ValueError:
                raise ValueError("is not a date. Correct it") from None
            self._days[text] = day
        return self._days[text]
