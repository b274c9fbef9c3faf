"""What a user must be told about an operating point, in plain sentences."""

from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.shaping import shaping_notes
from radp_ros.text import printable

_LAST_RESORT = (
    "The last resort was used: the motion was too narrow for the Θ rows, so this law is the "
    "optimum of the fitted model, and the rows are no independent check on it."
)


def notes(point: OperatingPoint) -> list[str]:
    names = [printable(joint.name) for joint in point.joints]
    return [_LAST_RESORT] * point.metrics.rows_follow_model + shaping_notes(point.shaping, names)
