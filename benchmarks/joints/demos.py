"""`reach` and `wide` as `radp demo` runs them, over ten seeds, in one process."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from benchmarks.joints.optimum import cost_ratio, many_costs
from benchmarks.joints.presets import SEEDS, Case, case
from benchmarks.limits import limits_passed
from benchmarks.page import ratio, table
from benchmarks.workers import each
from radp_ros.arrays import Array
from radp_ros.learning.result import Result
from radp_ros.sim.loop import run_in_process
from radp_ros.sim.rollout import papers_reach, policy_law

NAMES = ("reach", "wide")


@dataclass(frozen=True)
class Demo:
    """One run. `learned_value` and `true_value` are the largest V_last / V_0 over the region."""

    ratio: float
    explored: float
    until_run: float
    iterations: int
    degree: int
    second_peak: float
    learned_value: float
    true_value: float
    limits_passed: list[str]


def measure(name: str, seed: int) -> Demo:
    tried = case(name, seed)
    outcome = run_in_process(tried.settings, tried.sim)
    result, trace = outcome.result, outcome.trace
    if result is None or outcome.status.phase != "run":
        raise RuntimeError(f"{name}, seed {seed}, was not learned: {outcome.status}")
    reach = papers_reach(tried.sim, tried.settings, policy_law(result.policy))
    return Demo(
        cost_ratio(result.policy, tried.task),
        outcome.status.explored,
        float(trace.time[trace.phase == "run"][0] - trace.time[0]),
        result.policy.point.metrics.iterations,
        result.policy.point.metrics.degree,
        second_peak(np.abs(reach.velocity[:, 0])),
        *_value_shares(result, tried),
        limits_passed(trace, tried.settings),
    )


def second_peak(speed: Array) -> float:
    """Return the second most prominent peak's prominence over the first's; 0 if there is none."""
    peaks = np.sort(find_peaks(speed, prominence=0)[1]["prominences"])
    return float(peaks[-2] / peaks[-1]) if len(peaks) > 1 else 0.0


def _value_shares(result: Result, tried: Case) -> tuple[float, float]:
    """Compare the last V with the first on the region's box, as learned and by simulation."""
    task, joint, point = tried.task, tried.task.joint, result.policy.point
    side = np.linspace(-1, 1, 16)
    grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    grid *= joint.region_position, joint.region_velocity
    bias = point.holding_torque[0] - task.hold
    before = many_costs(task, lambda x, v: -joint.kp * x - joint.kd * v, grid)
    after = many_costs(task, lambda x, v: bias + point.optimal(np.column_stack([x, v]))[:, 0], grid)
    first, last = result.value(0, grid), result.value(-1, grid)
    learned = np.max(last / first) if min(first.min(), last.min()) > 0 else np.inf
    return float(learned), float(np.max(after / before))


def section() -> str:
    columns = {name: _column(each(measure, [(name, s) for s in SEEDS])) for name in NAMES}
    rows = [(label, *(cells[label] for cells in columns.values())) for label in columns["reach"]]
    return table([f"Over {len(SEEDS)} seeds", *(f"`{name}`" for name in NAMES)], rows)


def _column(demos: list[Demo]) -> dict[str, object]:
    def most(field: str) -> float:
        return max(getattr(demo, field) for demo in demos)

    middle = float(np.median([demo.ratio for demo in demos]))
    degrees = sorted({demo.degree for demo in demos})
    return {
        "Cost ratio, median": ratio(middle),
        "Cost ratio, worst": ratio(most("ratio")),
        "Exploration, longest": f"{most('explored'):.1f} s",
        "From `radp/start` to `run`, longest, in simulated time": f"{most('until_run'):.1f} s",
        "Undiscounted iterations, most": most("iterations"),
        "Degree of V that was kept": ", ".join(map(str, degrees)),
        "Second peak of the reach's speed over the first, highest": f"{most('second_peak'):.1%}",
        "Last V over the initial gains' V, highest, as learned": f"{most('learned_value'):.3f}",
        "The same, simulated on the true joint": f"{most('true_value'):.3f}",
        "Seeds whose last V is lower everywhere, as learned": sum(
            demo.learned_value < 1 for demo in demos
        ),
        "Runs that passed a limit": sum(bool(demo.limits_passed) for demo in demos),
    }
