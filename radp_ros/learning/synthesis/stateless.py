"""Gains for `policy.torque` on a sticky joint, where nothing cancels the friction.

Friction stalls a well-damped joint short of its target, and the softer the law, the further. So the
gains that are best without friction can cost more than the initial ones. These are priced with it,
on the fitted model.
"""

import math
from collections import deque

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.loop import MOST_SENSITIVITY, MeasuredLoop
from radp_ros.settings import Joint

_NOTICEABLE = 1.05  # A factor on the cost, about as large as this prediction's own error.
SIZES = np.array([0.3, 0.45, 0.67, 1.0])  # Of the steps and the pushes, as shares of the region.
_STIFFEST = 2.0  # Times the optimum's kp.
_AS_SENSITIVE = 1.1  # Peaks that differ by less are alike, for all that a measured response shows.
_STEP = 1.15  # From one kp or kd to the next.
_SLIGHT = 0.01  # Of the region. No law loses to friction that stalls it as near as this.
_LOST = 10.0  # Regions from the target, at which a joint that gains do not hold is stopped.
_MOST_STEPS = 4000  # Of the simulation, to bound the time.


def sticky_costs(loop: MeasuredLoop, joint: Joint, friction: float, gains: Array) -> Array:
    """Return the cost of each row (kp, kd) after each step and push, with Coulomb friction.

    A stalled joint costs for ever, so the horizon is one swing at the region's frequency.
    """
    model, kp, kd = loop.model, gains[:, :1], gains[:, 1:]
    inertia, damping, stiffness = model.inertia.item(), model.damping.item(), model.stiffness.item()
    quickest = (kd.max() + abs(damping)) / inertia + math.sqrt(kp.max() / inertia)
    step, most, lost = 0.2 / quickest, joint.max_effort, _LOST * joint.region_position
    horizon = math.tau * joint.region_position / joint.region_velocity
    # Each step feels the command from a delay before its middle, on the line through two of them.
    late = (loop.lag + loop.period / 2 + loop.velocity_filter) / step - 0.5
    whole = max(math.floor(late), 0)
    starts = np.kron(np.diag([joint.region_position, joint.region_velocity]), SIZES)
    position, speed = (np.tile(part, (len(gains), 1)) for part in starts)
    commands: deque[Array] = deque(maxlen=whole + 2)
    costs = 0 * position
    for k in range(min(math.ceil(horizon / step), _MOST_STEPS)):
        command = np.clip(-kp * position - kd * speed, -most, most)
        commands.extend([command] * (1 if k else whole + 2))
        rate = joint.cost_position * position**2 + joint.cost_velocity * speed**2
        costs += (rate + joint.cost_effort * command**2) * (step if k else step / 2)
        torque = commands[1] + (late - whole) * (commands[0] - commands[1])
        free = speed + (torque - damping * speed - stiffness * position) * step / inertia
        after = np.sign(free) * np.maximum(np.abs(free) - friction * step / inertia, 0)
        position = np.clip(position + (speed + after) * step / 2, -lost, lost)
        speed = after * (np.abs(position) < lost)
    return costs


def loses_to_friction(loop: MeasuredLoop, joint: Joint, friction: float) -> bool:
    """Return whether steps or pushes cost more under this loop than under the initial gains.

    Their mean counts, since any gains land right on the target from some start.
    """
    if friction < _SLIGHT * loop.gain[0, 0] * joint.region_position:
        return False
    gains = np.vstack([loop.gain, [joint.kp, joint.kd]])
    ours, initial = sticky_costs(loop, joint, friction, gains)
    return bool((ours / initial).reshape(2, -1).mean(axis=1).max() > _NOTICEABLE)


def despite_friction(
    bare: MeasuredLoop, optimum: Array, joint: Joint, friction: float, doubting: bool
) -> MeasuredLoop:
    """Return the cheapest loop that rings no more than `bare`, or that itself if it is as good.

    It is kd that excites a spring. So none is above the `optimum`'s, and only one up to that of
    `bare` may share its excess of sensitivity.
    """
    initial = np.array([joint.kp, joint.kd])
    least = np.clip(initial, optimum[0] / 50, optimum[0]) * (1.0, 0.5)
    sides = map(_ladder, least, np.maximum(bare.gain[0], least), optimum[0] * (_STIFFEST, 1.0))
    grid = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
    gains = np.vstack([initial, bare.gain, grid])
    costs = sticky_costs(bare, joint, friction, gains)
    ratios = costs / costs[0]
    scores = (ratios.max(axis=1) + ratios.mean(axis=1)) / 2
    allowed = max(MOST_SENSITIVITY, _AS_SENSITIVE * bare.shifted_sensitivity.item())
    for k in np.argsort(scores):
        if scores[k] * _NOTICEABLE > scores[1]:
            break
        trial = bare.under(gains[k][None], (None,))
        bound = allowed if gains[k, 1] <= bare.gain[0, 1] else MOST_SENSITIVITY
        if trial.shifted_sensitivity <= bound and not trial.rings(doubting, bound):
            return trial
    return bare


def _ladder(least: float, through: float, most: float) -> Array:
    first, last = (math.log(end / through, _STEP) for end in (least, most))
    return through * _STEP ** np.arange(math.ceil(first), last + 1e-9)
