"""What the learner is told about a described arm, beyond its joints' settings."""

from dataclasses import dataclass

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import RigidBody

PURPOSES = ("explored", "job", "refit", "measure", "log")


@dataclass(frozen=True, eq=False)
class ArmTask:
    """The URDF's model, the workspace, and what the samples are.

    `purpose` is one of:

    - `explored`: an exploration, which must have moved every joint both ways.
    - `job`: the user's own trajectories, which may leave joints and directions out.
    - `refit`: motion under a running policy, which is replaced only by a better one.
    - `measure`: a broadband signal, for a running policy whose response is not yet measured.
    - `log`: a recording. The data decide whether the driver carries the arm's weight; for the
      other purposes `prior.carried` says so, and data that contradict it are refused.

    NaN in `lower` or `upper` stands for the range of the samples; only a log may have it.
    """

    prior: RigidBody
    lower: Array
    upper: Array
    purpose: str = "explored"
    payload_max: float = 0.0
