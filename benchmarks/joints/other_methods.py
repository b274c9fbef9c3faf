"""What a user would pick instead of radp_ros.

Each gets what the learner gets or has to find: the same samples, smoothed with no lag, the torque
as it acted, with dry friction identified, and the true holding torque. Only `identified_optimum`
shares code with the project, through the public `adp.solve_model`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import control
import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import butter, filtfilt

from benchmarks.joints.loads import Load, slope
from benchmarks.joints.optimum import ScalarLaw, Task, many_costs, optimal_costs
from radp_ros import NotLearnable, adp
from radp_ros.arrays import Array
from radp_ros.data.samples import Samples

_CUT_OFF = 12.0
"""Hz, of the low-pass that every signal passes."""
_DEGREE = 5
_MOST_ITERATIONS = 30


def best_pd(task: Task) -> tuple[float, float]:
    """Return the gains with the least cost ratio on the true joint, from ever finer grids."""
    best, reach = task.riccati()[1], np.log(4.0)
    starts = np.broadcast_to(task.starts, (13, 13, len(task.starts), 2))
    for _ in range(6):
        kp, kd = best[:, None] * np.exp(np.linspace(-reach, reach, 13))

        def feedback(error: Array, speed: Array, kp: Array = kp, kd: Array = kd) -> Array:
            return -kp[:, None, None] * error - kd[:, None] * speed

        worst = (many_costs(task, feedback, starts) / optimal_costs(task)).max(axis=2)
        row, point = np.unravel_index(worst.argmin(), worst.shape)
        best, reach = np.array([kp[row], kd[point]]), reach / 2.5
    return float(best[0]), float(best[1])


@dataclass(frozen=True)
class Identified:
    """torque = inertia·θ'' + damping·θ' + friction·sign θ' + load(θ − θ₀) + a constant."""

    inertia: float
    damping: float
    friction: float
    load: Load


def identify(samples: Samples, task: Task, polynomial: bool = False) -> Identified:
    """Fit a rigid pendulum, whose load is a·cos θ + b·sin θ, by least squares.

    With `polynomial`, the load has further powers of the angle, as many as Akaike's criterion
    picks up to the ninth.
    """

    def fit(terms: Callable[[Array], list[Array]]) -> tuple[float, Identified]:
        rows = []
        for step, angle, torque in _stretches(samples):
            speed = np.gradient(angle, step)
            middle, mean_speed = (angle[1:] + angle[:-1]) / 2, np.diff(angle) / step
            columns = [np.diff(speed) / step, mean_speed, np.sign(mean_speed), *terms(middle)]
            rows.append(_smooth([*columns, torque], step).T)
        matrix, torque = np.hsplit(np.vstack(rows), [-1])
        weights = np.linalg.lstsq(matrix, torque[:, 0], rcond=None)[0]
        independent = len(matrix) * 2 * _CUT_OFF * step
        misfit = np.mean((matrix @ weights - torque[:, 0]) ** 2)
        seen = samples.position.min(), samples.position.max()

        def load(error: Array) -> Array:
            angle = target + error
            inside = np.clip(angle, *seen)  # The powers are held at the last angle that was seen.
            now = np.array([*terms(angle)[:2], *terms(inside)[2:]])
            return weights[3:] @ now - weights[3:] @ terms(np.array(target))

        return independent * np.log(misfit) + 2 * len(weights), Identified(*weights[:3], load)

    target = task.joint.target
    fits = (
        fit(lambda x, n=count: [np.cos(x), np.sin(x), *((x - target) ** k for k in range(n))])
        for count in (range(11) if polynomial else [0])
    )
    return min(fits, key=lambda found: found[0])[1]


def identified_optimum(samples: Samples, task: Task, polynomial: bool = False) -> ScalarLaw:
    """Identify the joint, and solve the nonlinear optimal control problem on that model."""
    joint, model = task.joint, identify(samples, task, polynomial)

    def drift(states: Array) -> Array:
        error, speed = states.T
        return np.column_stack(
            [speed, -(model.load(error) + model.damping * speed) / model.inertia]
        )

    try:
        solution = adp.solve_model(
            drift,
            [[0.0], [1 / model.inertia]],
            [joint.region_position, joint.region_velocity],
            state_cost=[joint.cost_position, joint.cost_velocity],
            input_cost=joint.cost_effort,
            degree=range(2, 9),
        )
    except NotLearnable:
        return _lqr(model, task)
    return lambda position, speed: (
        task.hold + float(solution.policy([position - joint.target, speed])[0])
    )


def identified_lqr(samples: Samples, task: Task) -> ScalarLaw:
    """Identify the joint, and design LQR at the target."""
    return _lqr(identify(samples, task), task)


def _lqr(model: Identified, task: Task) -> ScalarLaw:
    joint, inertia, damping = task.joint, model.inertia, model.damping
    stiffness = slope(model.load, np.zeros(1))[0]
    gain, *_ = control.lqr(
        [[0, 1], [-stiffness / inertia, -damping / inertia]],
        [[0], [1 / inertia]],
        np.diag([joint.cost_position, joint.cost_velocity]),
        joint.cost_effort,
    )
    return task.linear_law(*gain[0])


def as_printed(samples: Samples, task: Task, box: float, smooth: bool = True) -> ScalarLaw:
    """Run the paper's iteration: windows of `box` seconds, degree 5, and no checks.

    Without `smooth` it gets the signals as they are. It starts from the configured gains, because
    the printed ones do not hold the arm.
    """
    joint, scale = task.joint, np.array([task.joint.region_position, task.joint.region_velocity])
    powers = np.array([(d - k, k) for d in range(1, _DEGREE + 1) for k in range(d + 1)])

    def psi(states: Array) -> Array:
        return ((states / scale)[..., None, :] ** powers).prod(axis=-1)

    parts, friction = [], identify(samples, task).friction
    for step, raw, acting in _stretches(samples):
        signals = raw, np.gradient(raw, step), acting - friction * np.sign(np.diff(raw))
        angle, speed, torque = (_smooth(one, step) if smooth else one[1:-1] for one in signals)
        size = round(box / step)
        count = len(torque) // size
        states = np.column_stack([angle - joint.target, speed])[: count * size + 1]
        middle = ((states[1:] + states[:-1]) / 2).reshape(count, size, 2)
        applied = torque[: count * size].reshape(count, size) - task.sim.load * np.cos(joint.target)
        parts.append((np.diff(psi(states[::size])[:, 2:], axis=0) / step, middle, applied))
    increments, states, applied = map(np.concatenate, zip(*parts, strict=True))
    features = psi(states)
    weights = np.r_[-scale * (joint.kp, joint.kd), np.zeros(len(powers) - 2)]
    for _ in range(_MOST_ITERATIONS):
        present = features @ weights
        improvement = 2 * joint.cost_effort * np.einsum("wlk,wl->wk", features, applied - present)
        cost = task.running_cost(states[..., 0], states[..., 1], present).sum(axis=1)
        theta = np.hstack([increments, improvement])
        norms = np.linalg.norm(theta, axis=0)
        solution = np.linalg.lstsq(theta / norms, -cost, rcond=None)[0] / norms
        before, weights = weights, solution[-len(powers) :]
        if np.linalg.norm(weights - before) < 1e-4 * np.linalg.norm(weights):
            break
    return lambda position, speed: (
        task.hold + float(psi(np.array([position - joint.target, speed])) @ weights)
    )


def _smooth(signals: ArrayLike, step: float) -> Array:
    """Low-pass the last axis with no lag, and drop the ends that the filter spoils."""
    edge = round(1 / (_CUT_OFF * step))
    return filtfilt(*butter(4, _CUT_OFF, fs=1 / step), signals)[..., edge:-edge]


def _stretches(samples: Samples) -> list[tuple[float, Array, Array]]:
    """Return the period, the angles and the measured torque between them, from gap to gap."""
    assert samples.effort is not None
    steps = np.diff(samples.time)
    step = float(np.median(steps))
    pieces = np.split(np.arange(len(samples.time)), np.flatnonzero(steps > 1.5 * step) + 1)
    return [
        (step, samples.position[chosen, 0], samples.effort[chosen[1:], 0])
        for chosen in pieces
        if len(chosen) * step > 0.3
    ]
