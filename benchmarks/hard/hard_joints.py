"""Seeded hard joints, with the right sign and with the wrong one.

Fewer of each set: `python -m benchmarks.hard.hard_joints 30`.
"""

import sys
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks import page, workers
from benchmarks.hard.joints import hard_joint
from benchmarks.hard.judge import Judgement, judge

SETS = {"Seeds from 0, used in development": 0, "Seeds from 50,000, not tuned on": 50_000}
_MOST_COST = 1.1
_NAMED = 8  # Seeds that a cell lists.
Judged = dict[int, Judgement]


def judgement(seed: int, wrong_sign: bool) -> Judgement:
    return judge(*hard_joint(seed, wrong_sign))


def _judged(first: int, count: int, wrong_sign: bool) -> Judged:
    seeds = range(first, first + count)
    return dict(zip(seeds, workers.each(judgement, [(s, wrong_sign) for s in seeds]), strict=True))


def _which(judged: Judged, holds: Callable[[Judgement], object]) -> str:
    seeds = [str(seed) for seed, one in judged.items() if holds(one)]
    named = ", ".join(seeds[:_NAMED]) + (", …" if len(seeds) > _NAMED else "")
    return f"{len(seeds)} (seeds {named})" if seeds else "0"


def _share(judged: Judged, holds: Callable[[Judgement], object]) -> str:
    count = sum(bool(holds(one)) for one in judged.values())
    return f"{count} of {len(judged)}, {100 * count / len(judged):.1f} %"


def _passed(one: Judgement, *kinds: str) -> bool:
    return any(limit.endswith(kinds) for limit in one.limits)


def _column(right: Judged, wrong: Judged) -> Sequence[tuple[str, str, str]]:
    running = [one for one in right.values() if one.phase == "run"]
    ratios, seconds = [one.cost_ratio for one in running], [one.seconds for one in running]
    one_way = [one.one_way_ratio for one in running]
    return (
        ("Reach `run`", "95 %", _share(right, lambda one: one.phase == "run")),
        ("Do not", "", _which(right, lambda one: one.phase != "run")),
        ("Seconds to `run`, median", "", f"{np.median(seconds):.0f}"),
        ("Policies that oscillate", "0", _which(right, lambda one: one.oscillates)),
        (f"Cost over {_MOST_COST}", "0", _which(right, lambda one: one.cost_ratio > _MOST_COST)),
        ("Cost, median and worst", "", f"{np.median(ratios):.2f}, {max(ratios):.2f}"),
        ("The same, one way alone", "", f"{np.median(one_way):.2f}, {max(one_way):.2f}"),
        (f"Over {_MOST_COST} one way alone", "", f"{sum(it > _MOST_COST for it in one_way)}"),
        ("False sign, frozen or stuck verdicts", "0", _which(right, lambda one: one.verdict)),
        ("Pass a position limit", "0", _which(right, lambda one: _passed(one, "lower", "upper"))),
        ("Pass another limit", "0", _which(right, lambda one: _passed(one, "velocity", "effort"))),
        ("Wrong sign: told so", "all", _share(wrong, lambda one: one.verdict == "sign")),
        ("Wrong sign: not told", "", _which(wrong, lambda one: one.verdict != "sign")),
        ("Wrong sign: inside all limits", "98 %", _share(wrong, lambda one: not one.limits)),
        (
            "Wrong sign: inside the position limits",
            "",
            _share(wrong, lambda one: not _passed(one, "lower", "upper")),
        ),
    )


def section(count: int = 300) -> str:
    columns = [
        _column(_judged(first, count, False), _judged(first, count, True))
        for first in SETS.values()
    ]
    rows = ([*cells[0][:2], *(cell[2] for cell in cells)] for cells in zip(*columns, strict=True))
    return page.table(("", "Aim", *SETS), rows)


if __name__ == "__main__":
    print(section(*map(int, sys.argv[1:])))
