"""Keeping the checks that were passed, and refusing on the first that is not."""

from radp_ros.errors import NotLearnable
from radp_ros.policy.metrics import Check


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
