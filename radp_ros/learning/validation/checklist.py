"""Keeping the checks that were passed, and refusing on the first that is not."""

import contextlib
from collections.abc import Iterator

import numpy as np

from radp_ros.errors import NotLearnable
from radp_ros.policy.metrics import Check

NUMERICAL_FAILURES = (ValueError, ArithmeticError, np.linalg.LinAlgError)


@contextlib.contextmanager
def numerical_failure_refused() -> Iterator[None]:
    """Degenerate data overflow or give singular matrices. Every check fails on a NaN."""
    try:
        with np.errstate(all="ignore"):
            yield
    except NUMERICAL_FAILURES as error:
        message = f"the equations have no solution ({error}). Record richer motion."
        raise NotLearnable("excitation", message) from error


class Checklist:
    """Each check names a figure, and says what to change if the figure is out of bounds."""

    def __init__(self, passed: tuple[Check, ...] = ()) -> None:
        self.passed = passed

    def at_least(
        self, name: str, figure: str, value: float, limit: float, fix: str, retry: bool = True
    ) -> None:
        self._record(Check(name, float(value), float(limit), "at least", figure), fix, retry)

    def at_most(
        self, name: str, figure: str, value: float, limit: float, fix: str, retry: bool = True
    ) -> None:
        self._record(Check(name, float(value), float(limit), "at most", figure), fix, retry)

    def _record(self, check: Check, fix: str, retry: bool) -> None:
        value, limit = check.value, check.limit
        if not (value >= limit if check.sense == "at least" else value <= limit):
            message = f"{check.description} is {value:.3g}, and must be {check.sense} {limit:.3g}."
            raise NotLearnable(check.name, f"{message} {fix}", retry)
        self.passed += (check,)
