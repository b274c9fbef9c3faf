"""An arm's policy together with how it was reached, for reports."""

from dataclasses import dataclass, replace

from radp_ros.arrays import Array
from radp_ros.policy.policy import Policy


@dataclass(frozen=True, eq=False)
class ArmResult:
    """The rows of the fit: `time` and `held_out` have shape (N,), the other arrays (N, joints).

    Attributes:
        measured: The command, smoothed.
        predicted: The same by a fit that left the `held_out` rows out.
        by_urdf: The same by the URDF's own model.
        iterates: The gains (kp, kd) of each step of policy iteration at the target.
        notes: What the user should be told.
    """

    policy: Policy
    time: Array
    position: Array
    measured: Array
    predicted: Array
    by_urdf: Array
    held_out: Array
    iterates: tuple[Array, ...]
    notes: tuple[str, ...]

    def answering(self, run: str, serial: int, description_file: str) -> "ArmResult":
        """Return it as the answer to a request, with the place of the URDF noted."""
        assert self.policy.arm is not None
        law = replace(self.policy.arm, description_file=description_file)
        return replace(self, policy=Policy(run, serial, (), law))
