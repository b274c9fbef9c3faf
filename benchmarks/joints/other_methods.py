"""What a user would pick instead of radp_ros. None of it shares code with the learner.

Each is given the true holding torque, which the learner has to find.
"""

import control
import numpy as np
from scipy.signal import butter, filtfilt

from benchmarks.joints.optimum import ScalarLaw, Task, many_costs, optimal_costs
from radp_ros.arrays import Array
from radp_ros.data.samples import Samples

_CUT_OFF = 12.0
"""Hz, of the identification's low-pass."""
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


def identified_lqr(samples: Samples, task: Task) -> ScalarLaw:
    """Fit torque = I·θ'' + d·θ' + c·sign θ' + a·cos θ + b·sin θ, and design LQR at the target.

    That is the true form of the joint. Both sides pass the same zero-phase low-pass.
    """
    joint, rows = task.joint, []
    for step, angle, speed, torque in _stretches(samples):
        middle, mean_speed = (angle[1:] + angle[:-1]) / 2, np.diff(angle) / step
        terms = [np.diff(speed) / step, mean_speed, np.sign(mean_speed)]
        terms += [np.cos(middle), np.sin(middle), torque]
        edge = round(1 / (_CUT_OFF * step))
        rows.append(filtfilt(*butter(4, _CUT_OFF, fs=1 / step), terms)[:, edge:-edge].T)
    table = np.vstack(rows)
    inertia, damping, _, a, b = np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=None)[0]
    stiffness = b * np.cos(joint.target) - a * np.sin(joint.target)
    gain, *_ = control.lqr(
        [[0, 1], [-stiffness / inertia, -damping / inertia]],
        [[0], [1 / inertia]],
        np.diag([joint.cost_position, joint.cost_velocity]),
        joint.cost_effort,
    )
    return task.linear_law(*gain[0])


def as_printed(samples: Samples, task: Task, box: float) -> ScalarLaw:
    """Run the paper's iteration: windows of `box` seconds, degree 5, and no checks.

    It starts from the configured gains, because the printed ones do not hold the arm.
    """
    joint, scale = task.joint, np.array([task.joint.region_position, task.joint.region_velocity])
    powers = np.array([(d - k, k) for d in range(1, _DEGREE + 1) for k in range(d + 1)])

    def psi(states: Array) -> Array:
        return ((states / scale)[..., None, :] ** powers).prod(axis=-1)

    parts = []
    for step, angle, speed, torque in _stretches(samples):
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


def _stretches(samples: Samples) -> list[tuple[float, Array, Array, Array]]:
    """Return period, angle, speed and the measured torque of each interval, between the gaps."""
    assert samples.effort is not None
    steps = np.diff(samples.time)
    step = float(np.median(steps))
    stretches = []
    for chosen in np.split(np.arange(len(samples.time)), np.flatnonzero(steps > 1.5 * step) + 1):
        if len(chosen) * step > 0.3:
            angle, torque = samples.position[chosen, 0], samples.effort[chosen, 0]
            stretches.append((step, angle[1:-1], np.gradient(angle, step)[1:-1], torque[2:-1]))
    return stretches
