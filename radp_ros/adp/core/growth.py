"""The paper's outer loop: solve on ever larger bases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from radp_ros.errors import NotLearnable

Solved = TypeVar("Solved")


@dataclass(frozen=True)
class Round:
    """One basis. `degree` is None for a caller's own, and `verdict` is "kept" or says why not.

    `cost` is predicted, over that of the kept basis. A figure that was not computed is None.
    """

    degree: int | None
    verdict: str
    residual: float | None = None
    excitation: float | None = None
    cost: float | None = None


def grow(
    solvers: Mapping[Any, Callable[[], Solved]],
    enough: Callable[[Any, dict[Any, Solved], dict[Any, NotLearnable]], bool],
) -> tuple[dict[Any, Solved], dict[Any, NotLearnable]]:
    """Return the solutions and the refusals by degree, or raise the first if there is no solution.

    `enough` is given each degree after its turn, with both so far.
    """
    solved, refused = {}, {}
    for degree, solve in solvers.items():
        try:
            solved[degree] = solve()
        except NotLearnable as refusal:
            refused[degree] = refusal
        if enough(degree, solved, refused):
            break
    if not solved:
        raise next(iter(refused.values()))
    return solved, refused
