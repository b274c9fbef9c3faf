"""What was learned for a described arm, over its whole workspace."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.adp.robustness.redesign import robust_factor
from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.loop import MeasuredLoop
from radp_ros.dynamics.frequency.notch import Notch
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.policy.arm.metrics import ArmMetrics
from radp_ros.policy.arm.schedule import Schedule
from radp_ros.policy.metrics import Check
from radp_ros.policy.shaping import Shaping
from radp_ros.settings import Joint, column

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics


@dataclass(frozen=True, eq=False)
class ArmLaw:
    """command = model's torque(reference) − K(q_ref)·error, from the samples of run `source`.

    The gains come from policy iteration on the fitted model, not from Θ rows. They were checked
    between `lower` and `upper`, with payloads up to `payload_max` kg. `schedule` is safe with no
    filter. Where a resonance called for notches, `filtered` holds the gains that go with them.
    `description_file` is where the URDF was, if in a file; only its export needs it.
    """

    joints: tuple[Joint, ...]
    source: str
    model: RigidBody
    lower: Array
    upper: Array
    payload_max: float
    schedule: Schedule
    metrics: ArmMetrics
    checks: tuple[Check, ...]
    shaping: Shaping
    filtered: Schedule | None = None
    description_file: str = ""

    @property
    def notches(self) -> tuple[Notch | None, ...]:
        """Each joint's filter on the feedback of `filtered`; empty if there is none."""
        return self.shaping.notches if any(self.shaping.notches) else ()

    @cached_property
    def target(self) -> Array:
        return column(self.joints, "target")

    @cached_property
    def redesign(self) -> Array:
        """u_ro / û for each joint."""
        return robust_factor(self.metrics.rho, column(self.joints, "cost_effort"))

    def gain(
        self,
        position: Array,
        robust: bool = True,
        filtered: bool = False,
        dynamics: "ArmDynamics | None" = None,
    ) -> Array:
        """Return K = (kp, kd) at a reference position; beyond the workspace, that of its edge.

        `dynamics` brings a payload and the present positions of measured joints.
        """
        inside = np.minimum(np.maximum(position, self.lower), self.upper)
        schedule = self.filtered if filtered and self.filtered else self.schedule
        dynamics = dynamics or self.model.dynamics
        gain = schedule(dynamics.mass_matrix(inside), dynamics.stiffness(inside))
        return self.redesign[:, None] * gain if robust else gain

    def measured_loop(self) -> MeasuredLoop:
        """Return the running law's loop at the target, on the stored response."""
        metrics, linear = self.metrics, self.model.dynamics.linearise(self.target)
        timing = 1 / metrics.rate, metrics.lag, metrics.velocity_filter
        gain = self.gain(self.target, filtered=True)
        return MeasuredLoop(linear, gain, self.shaping.responses, *timing, self.notches)

    def torque(
        self,
        position: Array,
        velocity: Array,
        reference: tuple[Array, Array, Array],
        robust: bool = True,
    ) -> Array:
        """Return the command with no filter, and with no limit applied."""
        error = np.concatenate([position - reference[0], velocity - reference[1]])
        return self.model.dynamics.torque(*reference) - self.gain(reference[0], robust) @ error
