"""The least possible cost on a single joint, and a law's cost over it.

Nothing here uses the learner: the optimum solves Pontryagin's boundary-value problem on the true
nominal joint, which has no hidden dynamics, dry friction, lag or noise.
"""

import itertools
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp, solve_ivp
from scipy.linalg import expm, solve_continuous_are

from benchmarks.joints.loads import Load, no_load, slope
from radp_ros.arrays import Array
from radp_ros.settings import Joint, Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.rollout import holding_torque

REFERENCE = json.loads((Path(__file__).parents[2] / "test/data/reference.json").read_text())

_STARTS = (
    (-0.95, 0.0), (0.9, 0.0), (-0.5, 0.55), (0.5, -0.55),
    (0.35, 0.5), (-0.35, -0.5), (0.125, 0.0), (0.0, 0.8),
)  # fmt: skip
"""In units of the region, for tasks that have no reference."""
_STEPS = 200

Start = tuple[float, float]
ScalarLaw = Callable[[float, float], float]
"""From position and velocity to the whole command."""


@dataclass(frozen=True)
class Task:
    """A nominal joint with its cost, and the starts (θ − θ₀, θ') on which laws are judged."""

    sim: SimSettings
    joint: Joint
    hold: float
    starts: tuple[Start, ...] = ()
    horizon: float = 0.0
    load: Load = no_load

    def acceleration(self, error: Any, speed: Any, u: Any) -> Any:
        sim, target = self.sim, self.joint.target
        gravity = sim.load * (np.cos(target + error) - math.cos(target))
        return (
            sim.actuator_gain * u - gravity - self.load(error) - sim.viscous * speed
        ) / sim.inertia

    def stiffness(self, error: Any) -> Any:
        """Return the slope of all loads in N·m/rad. Gravity's is negative above the horizontal."""
        return slope(self.load, error) - self.sim.load * np.sin(self.joint.target + error)

    def running_cost(self, error: Any, speed: Any, u: Any) -> Any:
        joint = self.joint
        state = joint.cost_position * error**2 + joint.cost_velocity * speed**2
        return state + joint.cost_effort * u**2

    def riccati(self) -> tuple[Array, Array, Array]:
        """Return P, the gain K and A − BK of the joint linearised at its target."""
        sim, joint = self.sim, self.joint
        a = np.array([[0, sim.inertia], [-self.stiffness(0.0), -sim.viscous]])
        a, b = a / sim.inertia, np.array([[0], [sim.actuator_gain / sim.inertia]])
        weights = np.diag([joint.cost_position, joint.cost_velocity])
        value = solve_continuous_are(a, b, weights, [[joint.cost_effort]])
        gain = b.T @ value / joint.cost_effort
        return value, gain[0], a - b @ gain

    def linear_law(self, kp: float, kd: float) -> ScalarLaw:
        """Return PD gains around the true holding torque."""
        return lambda position, speed: self.hold - kp * (position - self.joint.target) - kd * speed


def make_task(
    sim: SimSettings,
    joint: Joint,
    starts: Sequence[Sequence[float]] | None = None,
    horizon: float | None = None,
) -> Task:
    """By default eight starts across the region, for twelve of the LQR loop's slowest times."""
    hold = float(holding_torque(sim, Settings((joint,)))[0])
    # Only the nominal constants are kept, so that rigs around one joint share their optimum.
    bare = SimSettings(
        inertia=sim.inertia,
        mass=sim.mass,
        length=sim.length,
        gravity=sim.gravity,
        viscous=sim.viscous,
        actuator_gain=sim.actuator_gain,
    )
    if starts is None:
        starts = [(a * joint.region_position, b * joint.region_velocity) for a, b in _STARTS]
    if horizon is None:
        horizon = -12 / np.linalg.eigvals(Task(bare, joint, hold).riccati()[2]).real.max()
    return Task(bare, joint, hold, tuple((float(a), float(b)) for a, b in starts), float(horizon))


def reference_task(name: str, sim: SimSettings, joint: Joint) -> Task:
    """Return the task with the starts and the horizon of `reach` or `wide`."""
    return make_task(sim, joint, REFERENCE[name]["starts"], REFERENCE[name]["horizon_s"])


@lru_cache(maxsize=64)
def optimal_costs(task: Task) -> tuple[float, ...]:
    """Return the least cost from each start, within the effort limit."""
    return tuple(_optimal_cost(task, np.array(start)) for start in task.starts)


def costs(task: Task, law: ScalarLaw) -> Array:
    """Return the cost from each start under continuous feedback; infinite where it diverges."""
    return np.array([_cost(task, law, start) for start in task.starts])


def many_costs(task: Task, feedback: Callable[[Array, Array], Array], starts: Array) -> Array:
    """Return the cost of u = `feedback`(error, speed) from all `starts` (..., 2) at once.

    It takes fixed steps, which suit a search or a grid; `costs` gives the figures.
    """

    def rates(state: Array) -> Array:
        error, speed, _ = state
        u = _within_limit(task, feedback(error, speed))
        return np.array(
            [speed, task.acceleration(error, speed, u), task.running_cost(error, speed, u)]
        )

    state = np.array([starts[..., 0], starts[..., 1], 0 * starts[..., 0]])
    step = task.horizon / _STEPS
    for _ in range(_STEPS):
        first = rates(state)
        second = rates(state + step / 2 * first)
        third = rates(state + step / 2 * second)
        state = state + step / 6 * (first + 2 * second + 2 * third + rates(state + step * third))
    return state[2]


def law_ratio(task: Task, law: ScalarLaw) -> float:
    """Return the worst start's cost over its optimum."""
    return float(np.max(costs(task, law) / optimal_costs(task)))


def cost_ratio(policy: Any, task: Task) -> float:
    """Return the cost ratio of a learned policy's û, its holding torque included."""
    return law_ratio(task, lambda x, v: float(policy.torque([x], [v], robust=False)[0]))


def _within_limit(task: Task, u: Any) -> Any:
    limit = task.joint.max_effort
    return np.minimum(np.maximum(u, -limit - task.hold), limit - task.hold)


class _Chatters(Exception):
    """A law jumps between the effort limits, and an adaptive solver would never finish."""


def _cost(task: Task, law: ScalarLaw, start: Start) -> float:
    joint, (value, _, closed) = task.joint, task.riccati()
    steps = max(1000, round(20 * task.horizon * np.abs(np.linalg.eigvals(closed)).max()))
    calls = itertools.count()

    def rates(state: Array) -> Array:
        error, speed = float(state[0]), float(state[1])
        u = _within_limit(task, law(joint.target + error, speed) - task.hold)
        return np.array(
            [speed, task.acceleration(error, speed, u), task.running_cost(error, speed, u)]
        )

    def counted(_: float, state: Array) -> Array:
        if next(calls) > 2 * steps:
            raise _Chatters
        return rates(state)

    def lost(_: float, state: Array) -> float:
        return float(abs(state[0]) - 5 * joint.region_position)

    lost.terminal = True  # type: ignore[attr-defined]
    state = np.array([*start, 0.0])
    size = np.array([joint.region_position, joint.region_velocity, start @ value @ start])
    try:
        path = solve_ivp(
            counted, (0, task.horizon), state, events=lost, rtol=1e-5, atol=1e-6 * size
        )
    except _Chatters:
        for _ in range(steps):
            state = state + task.horizon / steps * rates(state)
            if not lost(0.0, state) < 0:
                return math.inf
        return float(state[2])
    return float(path.y[2, -1]) if path.status == 0 else math.inf


def _optimal_cost(task: Task, start: Array) -> float:
    """Solve from the linear solution; failing that, move the start out in small steps."""
    value, _, closed = task.riccati()
    fastest = np.abs(np.linalg.eigvals(closed)).max()
    mesh = np.expm1(np.linspace(0, np.log1p(task.horizon * fastest), 40)) / fastest
    states = np.array([expm(closed * time) @ start for time in mesh]).T
    linear = np.vstack([states, value @ states])
    for steps in (1, 8, 40):
        time, path = mesh, linear / steps
        for step in range(1, steps + 1):
            time, path, cost = _extremal(task, start * step / steps, time, path)
            if cost is None:
                break
        if cost is not None:
            return cost
    raise ArithmeticError(f"No optimal path was found from {start} for {task}.")


def _extremal(
    task: Task, start: Array, time: Array, guess: Array
) -> tuple[Array, Array, float | None]:
    """Solve x' = ∂H/∂p, p' = −∂H/∂x, p(T) = 0, for H = (Q + r u²)/2 + p·x'."""
    sim, joint = task.sim, task.joint
    size = np.abs(guess).max(axis=1, keepdims=True)
    unit = task.horizon / 12

    def best_input(costate: Array) -> Array:
        return _within_limit(task, -sim.actuator_gain * costate / (sim.inertia * joint.cost_effort))

    def rates(_: Array, scaled: Array) -> Array:
        error, speed, p1, p2 = scaled * size
        stiffness = task.stiffness(error) / sim.inertia
        return (unit / size) * [
            speed,
            task.acceleration(error, speed, best_input(p2)),
            -joint.cost_position * error + stiffness * p2,
            -joint.cost_velocity * speed - p1 + sim.viscous / sim.inertia * p2,
        ]

    def ends(first: Array, last: Array) -> Array:
        return np.concatenate([first[:2] - start / size[:2, 0], last[2:]])

    found = solve_bvp(rates, ends, time / unit, guess / size, tol=1e-3, max_nodes=2000)
    if not found.success:
        return time, guess, None
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(found.x)[:, None] / 2
    error, speed, _, p2 = found.sol((found.x[:-1, None] + half * (nodes + 1)).ravel()) * size
    cost = unit * task.running_cost(error, speed, best_input(p2)) @ (half * weights).ravel()
    return found.x * unit, found.y * size, float(cost)
