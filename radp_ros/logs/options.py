"""What a user can say about a log, and how large one may be."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from radp_ros.errors import InputError

# An hour of seven joints at 1 kHz is 3.6 million rows of 29 values, or 7.2 million messages.
MAX_BYTES = 8 * 2**30
MAX_ROWS = 10_000_000
MAX_VALUES = 250_000_000


@dataclass(frozen=True)
class LogOptions:
    """`columns` maps our column names to a CSV file's; `states` and `commands` are bag topics.

    `start` and `end` are seconds from the log's first sample. `note` hears of what was left out
    or assumed, and `progress` of the fraction read.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    states: str | None = None
    commands: str | None = None
    start: float | None = None
    end: float | None = None
    note: Callable[[str], None] = lambda _: None
    progress: Callable[[float], None] = lambda _: None


def check_size(rows: int, values_per_row: int, what: str) -> None:
    """Refuse more `what` (rows or messages) than the stated limits allow."""
    most = min(MAX_ROWS, MAX_VALUES // values_per_row)
    if rows > most:
        raise InputError(
            f"it has more than {most:,} {what}, which is the limit. Cut it down: a minute of "
            "lively motion is plenty."
        )
