"""What is known of a described arm. It outlasts a closed loop."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import envelope_of, workspace
from radp_ros.control.arm.initial_gains import InitialGains
from radp_ros.control.arm.law import CREEP, TrackingLaw
from radp_ros.dynamics.frequency.notch import NotchFilters
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.dynamics.rigid_body.parameters import belief_about
from radp_ros.planning.envelope import Envelope
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.observer import LoadObserver
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings, column

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics
    from radp_ros.planning.collision.scene import Scene

_DEADBAND = 0.003
"""The error at rest that the trim leaves alone, as a share of the region: by default 0.3 mrad."""
_HEAVIER = 1.5
"""The arm's weight with its tool, over the URDF's, at most."""


class Knowledge:
    """The URDF's model `prior`, the `law` in force, and the source of its gains.

    That is the `policy` if there is one, and else the `initial` gains. The `observer` of payloads
    and collisions needs a policy. `others` has the positions of the measured joints.
    `weight_checked` says that `gravity_compensated` has been compared with the holding torque.
    """

    def __init__(
        self,
        settings: Settings,
        prior: RigidBody,
        scene: "Scene | None",
        others: Mapping[str, float],
        period: float,
    ) -> None:
        self.settings, self.joints, self.prior, self.scene = settings, settings.joints, prior, scene
        self._others, self._period = others, period
        self._urdf = self.dynamics_of(dataclasses.replace(prior, carried=None))
        self.initial = InitialGains(self.joints, self._urdf, period)
        deadband = _DEADBAND * column(self.joints, "region_position")
        effort, speed = column(self.joints, "max_effort"), column(self.joints, "region_velocity")
        self.law = TrackingLaw(self.dynamics_of(prior), effort, deadband, CREEP * speed)
        self.policy: ArmLaw | None = None
        self.observer: LoadObserver | None = None
        self.lag: float | None = None
        self.weight_checked = False

    @property
    def velocity_filter(self) -> float:
        return (self.initial if self.policy is None else self.policy.metrics).velocity_filter

    def weight(self, position: Array) -> Array:
        """Return the torque of the URDF's masses, whoever carries them."""
        return self._urdf.holding(position)

    def tool_doubt(self, position: Array) -> Array:
        """Return the likely size of the torque of a tool that the URDF does not have."""
        first, rest = 10 * self.prior.chain.tip, 0 * position
        spread = belief_about(self.prior, column(self.joints, "max_effort")).spread
        columns = self._urdf.payload_regressor(position, rest, rest)[:, :4]
        return np.linalg.norm(columns * spread[first : first + 4], axis=1)

    def dynamics_of(self, model: RigidBody) -> "ArmDynamics":
        """Return an evaluator of its own, with the measured joints where they now are."""
        dynamics = model.new_dynamics()
        dynamics.set_others(self._others)
        return dynamics

    def must_measure(self, policy: Policy) -> bool:
        """Return whether a policy's gains count on frequencies that its log did not excite."""
        law = policy.arm
        unmeasured = law and not (law.shaping.complete or law.metrics.kept_initial)
        return bool(unmeasured) and self.settings.control.measure_response

    def set_policy(self, policy: ArmLaw | None) -> None:
        """Put a policy in force, with the present payload. With None, only its model stays."""
        law, self.policy = self.law, policy
        law.notches, law.breakaway = None, 0 * law.breakaway
        if policy is None:
            self.observer = None
            return
        payload, law.dynamics = law.dynamics.payload, self.dynamics_of(policy.model)
        law.dynamics.set_payload(payload)
        if policy.notches:
            law.notches = NotchFilters(policy.notches, self._period)
        law.breakaway = policy.model.friction.coulomb + policy.model.friction.stribeck
        self.lag = policy.metrics.lag
        self.initial.fitted = self.dynamics_of(policy.model)
        self.initial.fit_error = 0 * self.initial.fit_error
        if self.observer is None:
            most, scale = self.settings.arm.payload_max, self.settings.control.monitor_tolerance
            self.observer = LoadObserver(policy, law.dynamics, most, scale)
        else:
            self.observer.rebase(policy, law.dynamics)

    def schedule(self, position: Array, steps: Array) -> None:
        """Set the law's gains for this pose. `steps` are those of the encoders."""
        law = self.law
        if self._others:
            law.dynamics.set_others(self._others)
        if self.policy is None:
            inertia = self.initial.inertia(position)
            gain = self.initial.gain(inertia)
            self.initial.quieten(gain, steps)
            if self.initial.calmed:  # Such soft gains would not keep an upright arm from toppling.
                toppling, modes = np.linalg.eigh(-self._urdf.stiffness(position))
                gain[:, : len(gain)] += _HEAVIER * (modes * np.maximum(toppling, 0.0)) @ modes.T
        else:
            inertia = law.dynamics.mass_matrix(position)
            gain = self.policy.gain(position, filtered=True, dynamics=law.dynamics)
        law.set_gain(gain, inertia.diagonal())

    def envelope(self) -> Envelope:
        """Return the bounds on a reference, by the model in force."""
        edges = workspace(self.joints, self.policy)
        return envelope_of(self.joints, edges, self._torque, self.scene)

    def _torque(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        return self.law.dynamics.torque(position, velocity, acceleration)
