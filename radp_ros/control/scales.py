"""The sizes that follow from a joint's configuration, so that no default has a unit of its own."""

import math

from radp_ros.settings import Joint

_FULL_EFFORT_TIME = 0.02
"""Seconds in which the command may go from zero to the effort limit, unless a rate is given."""


def frequency(joint: Joint) -> float:
    """Return the frequency, in rad/s, of a swing that just fills the region."""
    return joint.region_velocity / joint.region_position


def reach(joint: Joint) -> float:
    """Return the size of an error under u₀ that is large: the region, unless that is very small."""
    return max(joint.region_position, 0.3)


def asked_stiffness(joint: Joint) -> float:
    """Return the kp that the cost asks of a joint with no load."""
    return math.sqrt(joint.cost_position / joint.cost_effort)


def stiffness(joint: Joint) -> float:
    """Return kp, or a stand-in for a joint that hangs still with none."""
    return joint.kp or 0.1 * min(asked_stiffness(joint), joint.max_effort / joint.region_position)


def damping(joint: Joint) -> float:
    """Return kd, or a stand-in for a joint that needs none."""
    return joint.kd or 0.5 * stiffness(joint) / frequency(joint)


def effort_rate(joint: Joint) -> float:
    return joint.max_effort_rate or joint.max_effort / _FULL_EFFORT_TIME


def most_stiction(joint: Joint) -> float:
    """Return the change of torque under which a joint that does not move counts as stuck.

    Against more friction than this, neither the initial nor the optimal law could do anything.
    It may be a larger share of the limit where the initial gains ask for all of that in the region.
    """
    strongest = max(joint.kp, asked_stiffness(joint)) * reach(joint)
    usual = min(joint.kp * joint.region_position, joint.max_effort)
    return min(max(0.25 * joint.max_effort, 0.38 * usual), strongest)


def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
