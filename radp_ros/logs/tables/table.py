"""The shape of a CSV file: its separator, its header and its rows, a block at a time."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TextIO

from radp_ros.errors import InputError
from radp_ros.logs.tables.cells import is_value
from radp_ros.logs.tables.echo import Echo, message_in
from radp_ros.logs.tables.units import is_unit
from radp_ros.text import quoted

_BLOCK = 2**18  # Characters to parse at once: few calls, and little memory.
_LONGEST_LINE = 2**20  # Characters. A longer line is no row of a log.
_HEADER_WITHIN = 200  # Lines, enough for an instrument's preamble.
_LINES_IN_CELL = 20  # A quote that stays open for more lines is a stray one.
_SEPARATORS = ",;\t| "


@dataclass(frozen=True)
class Block:
    """Rows of `width` cells, one after another, and the line that each row is on."""

    cells: list[str]
    width: int
    lines: Sequence[int]

    def column(self, index: int) -> list[str]:
        return self.cells[index :: self.width]


class Table:
    """A CSV file that is read once, from the top.

    `is_time` recognises the header by a cell. A file with none is read if it is the `echo` of a
    JointState topic, or if its columns are `numbered`: their headings are then 1, 2 and so on.
    """

    def __init__(self, stream: TextIO, is_time: Callable[[str], bool], numbered: bool) -> None:
        self._stream = stream
        self._unended = False
        self.characters = 0
        self.dropped: list[int] = []
        self.unit_row: list[str] = []
        self.echo: Echo | None = None
        lines = self._read()
        if not any(line.strip() for line in lines):
            raise InputError("it is empty.")
        top = lines[:_HEADER_WITHIN]
        header, data = _find_header(top, is_time), _find_data(top)
        rows = [_split(line, data[1]) for line in top] if data else []
        timed = fits = False
        if header and data and header[1] == data[1]:  # Else it may be only a title.
            timed, fits = header[2], len(rows[header[0]]) == data[2]
        if data and not numbered and not timed and any(map(message_in, rows)):
            start, self._separator, _ = data
            self.echo = Echo(_split(line, self._separator) for line in lines)
            self.header = self.echo.header
        elif data and numbered and not (timed or fits):
            start, self._separator, width = data
            self.header = [str(number + 1) for number in range(width)]
        elif header:
            self._separator = header[1]
            start = self._take_header(lines, header[0])
        else:
            raise InputError(
                "it has no header. Start it with a line that names its columns, such as "
                "`time,position,velocity,torque`, or give their numbers, as in "
                "`--columns time=1 position=2 torque=4`."
            )
        self._first, self._line = lines[start:], start + 1

    def _take_header(self, lines: list[str], at: int) -> int:
        """Read the header and any units below it. Return where the data start."""
        self.header = _split(_uncommented(lines[at]), self._separator)
        while not self.header[-1].strip():
            self.header.pop()
        for below, line in enumerate(lines[at + 1 : at + 3], at + 1):
            cells = _split(_uncommented(line), self._separator)
            if any(map(is_unit, cells)) and not any(map(is_value, cells)):
                self.unit_row, at = cells, below
        return at + 1

    def blocks(self) -> Iterator[Block]:
        """Yield the data rows, without blank rows, comments, repeated headers and a footer."""
        lines = self._first or self._read()
        while lines:
            following = self._read()
            if self.echo:
                block = self._echo_block(self.echo, lines, not following)
            else:
                plain = self._plain_block(lines) if following else None
                block = plain or self._block(lines, not following)
            if block.cells:
                yield block
            self._line += len(lines)
            lines = following

    def _read(self) -> list[str]:
        text = self._stream.read(_BLOCK)
        rest = self._stream.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE:
            raise InputError(
                f"it has a line of more than {_LONGEST_LINE:,} characters, which is the limit. "
                "A log has one row per sample."
            )
        self.characters += len(text) + len(rest)
        text += rest
        for _ in range(_LINES_IN_CELL):
            if '"' not in text or not text.count('"') % 2:
                break
            text += self._stream.readline(_BLOCK)  # A block must not end inside a quoted cell.
        for stray in "\0\x1a\ufeff\u200b":
            text = text.replace(stray, "")
        if not text:
            return []
        self._unended = not text.endswith("\n")
        lines = text.removesuffix("\n").split("\n")
        return _with_whole_cells(lines) if '"' in text else lines

    def _echo_block(self, echo: Echo, lines: list[str], last: bool) -> Block:
        cells, numbers = [], []
        *above, final = (_split(line, self._separator) for line in lines[-21:])
        cut = self._unended and (not above or _is_cut(final, above))
        for number, line in enumerate(lines, self._line):
            row = echo.rewritten(_split(line, self._separator))
            if last and number == self._line + len(lines) - 1 and (cut or row is None):
                self.dropped.append(number)
            elif row is None:
                raise InputError(
                    f"line {number} is no JointState with a value for each name: {quoted(line)}. "
                    "Correct or remove the line."
                )
            elif row:
                cells += row
                numbers.append(number)
        return Block(cells, len(self.header), numbers)

    def _plain_block(self, lines: list[str]) -> Block | None:
        """Split lines that need no care all at once, which is several times faster."""
        separator, width = self._separator, len(self.header)
        text = separator.join(lines)
        if separator == " " or any(mark in text for mark in ('"', "#", "%", "//")):
            return None
        if {line.count(separator) for line in lines} != {width - 1}:
            return None
        cells = text.split(separator)
        if not all(cell[-1:].isdigit() for cell in cells[::width]):
            return None
        return Block(cells, width, range(self._line, self._line + len(lines)))

    def _block(self, lines: list[str], last: bool) -> Block:
        if self._separator == " " or any('"' in line for line in lines):
            rows = [_split(line, self._separator) for line in lines]
        else:
            rows = [line.split(self._separator) for line in lines]
        numbers: Sequence[int] = range(self._line, self._line + len(rows))
        if last:
            rows = self._without_ending(rows)
        width = len(self.header)
        odd = [i for i, row in enumerate(rows) if len(row) != width or not row[0][-1:].isdigit()]
        skipped = {i for i in odd if self._is_skipped(rows[i])}
        for i in odd:
            if i not in skipped:
                rows[i] = self._fitted(rows[i], numbers[i])
        if skipped:
            numbers = [number for i, number in enumerate(numbers) if i not in skipped]
            rows = [row for i, row in enumerate(rows) if i not in skipped]
        return Block(list(chain.from_iterable(rows)), width, numbers[: len(rows)])

    def _is_skipped(self, row: list[str]) -> bool:
        first = row[0].strip() if row else ""
        if first.startswith(("#", "//", "%")) and first.upper() != "#N/A":
            return True
        cells = [cell.strip(" -=:|\t") for cell in row]
        repeated = (self.header, self.unit_row)
        return not any(cells) or any(row[: len(each)] == each for each in repeated if each)

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width = len(self.header)
        if len(row) < width and self._separator != " ":  # Some writers leave out empty last cells.
            return row + [""] * (width - len(row))
        if len(row) < width or any(cell.strip() for cell in row[width:]):
            commas = " Decimal commas need `;` between the cells." * (self._separator == ",")
            raise InputError(
                f"line {line} has {len(row)} cells, but the header has {width}: "
                f"{quoted(self._separator.join(row))}.{commas} Correct or remove the line."
            )
        return row[:width]

    def _without_ending(self, rows: list[list[str]]) -> list[list[str]]:
        """Drop a last line that was cut off, and a few lines of words below the data."""
        end = len(rows)
        if self._unended and end > 1 and _is_cut(rows[-1], rows[-21:-1]):
            end -= 1
        while end > max(1, len(rows) - 10) and _is_footer(rows[end - 1], rows[0]):
            end -= 1
        self.dropped = [
            self._line + i for i in range(end, len(rows)) if not self._is_skipped(rows[i])
        ]
        return rows[:end]


def _with_whole_cells(lines: list[str]) -> list[str]:
    """Join a row whose quoted cell has line breaks. Blank lines keep the numbering."""
    for first, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"([^"]|"")*$', line):
            for last in range(first + 1, min(first + _LINES_IN_CELL, len(lines))):
                if lines[last].count('"') % 2:
                    if re.match(r'([^"]|"")*"([,;\t|]|$)', lines[last]):
                        whole = " ".join(lines[first : last + 1])
                        lines[first : last + 1] = [whole, *[""] * (last - first)]
                    break
    return lines


def _is_cut(row: list[str], above: list[list[str]]) -> bool:
    """Tell a line that stops short from a whole one that only lacks its line end."""
    if not row or len(row) < len(above[-1]):
        return True
    cell = row[-1].strip().lower()
    others = [each[-1].strip().lower() for each in above if len(each) == len(row)]
    if not others or not all(map(is_value, others)):
        return False
    shorter = len(cell.lstrip("-")) < min(len(other.lstrip("-")) for other in others)
    return shorter or not is_value(cell) or ("e" in others[-1] and "e" not in cell)


def _is_footer(row: list[str], data: list[str]) -> bool:
    first = row[0].strip() if row else ""
    if first[:1].isalpha() and first.lower() != "nan" and data and is_value(data[0]):
        return True
    return not any(map(is_value, row))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line.strip().replace("\t", " "))
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"it is not a CSV file: {error}.") from None


def _uncommented(line: str) -> str:
    return re.sub(r"^\s*(#+|%|//) *", "", line)


def _find_data(lines: list[str]) -> tuple[int, str, int] | None:
    """Return where rows of numbers start, their separator and their usual number of cells."""
    for separator in ";\t|, ":  # A comma may be a decimal mark, and a space may be padding.
        rows = {at: _split(line, separator) for at, line in enumerate(lines)}
        widths = {at: len(row) for at, row in rows.items() if sum(map(is_value, row)) >= 2}
        if widths:
            return min(widths), separator, Counter(widths.values()).most_common(1)[0][0]
    return None


def _find_header(lines: list[str], is_time: Callable[[str], bool]) -> tuple[int, str, bool] | None:
    """Return the likeliest header's index, its separator, and whether it names a time."""
    best: tuple[tuple[bool, bool, bool, int], int, str] | None = None
    for at, line in enumerate(lines):
        for separator in _SEPARATORS:
            cells = [c.strip() for c in _split(_uncommented(line), separator) if c.strip()]
            if len(cells) < 2 or 2 * sum(map(is_value, cells)) >= len(cells):
                continue
            below = (_split(other, separator) for other in lines[at + 1 : at + 12])
            data = [row for row in below if 2 * sum(map(is_value, row)) > sum(map(bool, row))]
            fits = any(len(row) >= len(cells) for row in data)
            timed = len(cells) > 2 and any(map(is_time, cells))
            score = (fits, timed, separator != " ", len(cells))
            if best is None or score > best[0]:
                best = (score, at, separator)
        if best and best[0][:3] == (True, True, True):
            break
    if best is None or best[0][:3] == (False, False, False):
        return None
    return best[1], best[2], best[0][1]
