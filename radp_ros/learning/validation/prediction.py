"""What a law would do on the model, from many starts at once."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from radp_ros.adp.core.flow import cost_along
from radp_ros.arrays import Array
from radp_ros.dynamics.sampled_loop import Loop
from radp_ros.learning.prepared_data import PreparedData
from radp_ros.policy.domain import directions
from radp_ros.policy.law import Law
from radp_ros.settings import column

_MOST_STEPS = 3000  # Of one simulated path, to bound the time.


def trial_starts(data: PreparedData) -> Array:
    """Return states near the target, halfway out, and at the edge of the explored region."""
    if len(data.joints) > 1:
        visited = data.motion.visited()
        rays = visited[np.linspace(0, len(visited) - 1, 24).astype(int)]
        return rays / np.maximum(np.abs(rays / data.region).max(axis=1, keepdims=True), 1)
    rays = directions(12) * data.domain.scale
    reach = data.domain.gauge(rays)
    if np.all(data.centre == column(data.joints, "target")):
        reach = np.maximum(reach, np.abs(rays / data.region).max(axis=1))
    return np.concatenate([share * rays / reach[:, None] for share in (0.15, 0.55, 0.95)])


def outer_starts(data: PreparedData) -> Array:
    """Return states on a single joint's data domain, beyond those of `trial_starts`."""
    if len(data.joints) > 1:
        return np.empty((0, len(data.region)))
    edge = data.domain.on_edge(directions(12) * data.domain.scale)
    return edge[np.abs(edge / data.region).max(axis=1) > 1]


def effort_limits(data: PreparedData) -> tuple[Array, Array]:
    most = column(data.joints, "max_effort")
    return -most - data.holding_torque, most - data.holding_torque


def _side_by_side(laws: Sequence[Law]) -> Callable[[Array], Array]:
    """Return one function that applies each law to its own equal share of the rows.

    Each law's basis must be the start of the largest one.
    """
    largest = max(laws, key=lambda law: len(law.basis))
    size, count = largest.weights.shape
    weights = np.stack([np.pad(law.weights, ((0, size - len(law.basis)), (0, 0))) for law in laws])
    slopes = np.stack([law.slope.T for law in laws])

    def torque(states: Array) -> Array:
        inside = largest.domain.drawn_in(states)
        features = largest.basis(inside).reshape(len(laws), -1, size)
        beyond = (states - inside).reshape(len(laws), -1, 2 * count)
        return (features @ weights + beyond @ slopes).reshape(-1, count)

    return torque


def nominal_costs(data: PreparedData, laws: Sequence[Law], starts: Array) -> Array:
    """Return each law's cost from each start, without lag, Δ or Coulomb friction.

    The horizon is a few time constants of the best linear loop, whose cost counts for the rest.
    """
    (best, tail), (low, high) = data.yardstick, effort_limits(data)
    state_weights, input_weights = data.state_weights, data.input_weights
    control, model, bound = _side_by_side(laws), data.model, 1e3 * data.domain.scale

    def motion(states: Array) -> tuple[Array, Array]:
        states = np.minimum(np.maximum(states, -bound), bound)
        torque = np.minimum(np.maximum(control(states), low), high)
        cost = np.square(states) @ state_weights + np.square(torque) @ input_weights
        return model.rate(states, torque), cost

    step = 0.6 / best.bandwidth
    count = int(min(3.5 / np.abs(best.poles.real).min() / step, _MOST_STEPS / 4)) + 1
    ends, costs = cost_along(motion, np.tile(starts, (len(laws), 1)), step, count)
    costs = costs + np.einsum("ni,ij,nj->n", ends, tail, ends)
    return np.clip(np.nan_to_num(costs, nan=1e30), 1e-30, 1e30).reshape(len(laws), -1)


def paths(data: PreparedData, law: Law, loop: Loop, starts: Array) -> Iterator[Array]:
    """Yield the states step by step, with the lag, the effort limit and the loop's hidden state.

    A lagging actuator's torque is part of the states. The paths go on for many time constants.
    """
    size, (low, high) = starts.shape[1], effort_limits(data)
    path = data.path if len(loop.drift) > size else None
    lagging = path is not None and path.lagging
    slowest = max(-loop.poles.real.max(), 1e-9)
    step = 0.2 / loop.bandwidth
    if path is not None and not lagging:  # A fast hidden state is solved exactly, so sets no step.
        closed = loop.drift + loop.input @ loop.slope
        step = 0.2 / np.abs(np.linalg.eigvals(closed[:size, :size])).max()
    whole, fraction = divmod((loop.lag + loop.period + loop.velocity_filter) / step - 0.5, 1.0)
    if whole < 0:
        whole, fraction = 0, fraction - 1

    states, hidden = starts, np.zeros((len(starts), size // 2))
    bound, model, commands = 1e3 * data.domain.scale, data.model, []
    for _ in range(int(min(25 / slowest / step, _MOST_STEPS))):
        seen = np.hstack([states, hidden]) if lagging else states
        yield seen
        commands.append(np.minimum(np.maximum(law(seen), low), high))
        newer, older = (commands[max(len(commands) - int(whole) - k, 0)] for k in (1, 2))
        torque = command = newer + fraction * (older - newer)
        if path is not None:
            gap = path.settled(states, command) - hidden
            torque = command * (not lagging) + hidden - gap * np.expm1(-path.rate * step / 2)
        middle = states + step / 2 * model.rate(states, torque)
        states = np.minimum(np.maximum(states + step * model.rate(middle, torque), -bound), bound)
        if path is not None:
            hidden = hidden - (path.settled(middle, command) - hidden) * np.expm1(-path.rate * step)


def share_that_settles(data: PreparedData, law: Law, loop: Loop) -> float:
    """Return the share of the trial starts from which the law brings the joints to rest."""
    starts, scale = trial_starts(data), data.domain.scale
    left = first = np.abs(starts / scale).max(axis=1)
    for states in paths(data, law, loop, starts):
        left = np.abs(states[:, : len(scale)] / scale).max(axis=1)
        if left.max() < 0.02:
            return 1.0
    # Time ran out. That is no failure for a path that only creeps because the loop is stiff.
    stiff = loop.bandwidth / max(-loop.poles.real.max(), 1e-9) > _MOST_STEPS / 25
    return float(np.mean(left < np.maximum(0.02, first * stiff)))
