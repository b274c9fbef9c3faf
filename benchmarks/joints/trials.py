"""The methods that are compared, and what one attempt of a method gave."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

OURS = "radp_ros"
LQR = "Identification, then LQR"
MODEL_BASED = "Identification, then `adp.solve_model`"
PAPER = "The paper as printed"
SAC = "SAC"
BEST_PD = "Best PD, from the true model"
INITIAL_PD = "Initial PD"
DIVERGED = 10.0
"""A law that ends in a limit cycle has a finite cost, but far above this ratio."""


@dataclass(frozen=True)
class Trial:
    """`ratio` is infinite if the law ran away or was refused. The times are in seconds."""

    ratio: float
    computing: float | None
    motion: float = 0.0
    limits_passed: bool = False
    refused: bool = False

    @property
    def diverged(self) -> bool:
        return self.ratio > DIVERGED and not self.refused

    @staticmethod
    def median(trials: Sequence["Trial"]) -> "Trial":
        """Return the median of each figure."""
        times = [trial.computing for trial in trials if trial.computing is not None]
        return Trial(
            median(trial.ratio for trial in trials),
            median(times) if times else None,
            median(trial.motion for trial in trials),
        )


Series = dict[float, list[Trial]]
"""One method's trials on one case, by the seconds of motion allowed."""
