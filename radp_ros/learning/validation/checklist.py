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
        check = Check(name, float(value), float(limit), "at least", figure)
        self._record(check, value >= limit, fix, retry)

    def at_most(
        self, name: str, figure: str, value: float, limit: float, fix: str, retry: bool = True
    ) -> None:
        check = Check(name, float(value), float(limit), "at most", figure)
        self._record(check, value <= limit, fix, retry)

    def _record(self, check: Check, holds: bool, fix: str, retry: bool) -> None:
        if not holds:
            raise NotLearnable(
                check.name,
                f"{check.description} is {check.value:.3g}, and must be {check.sense} "
                f"{check.limit:.3g}. {fix}",
                retry=retry,
            )
        self.passed += (check,)
