"""What is known of a described arm. It outlasts a closed loop."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.initial_gains import InitialGains
from radp_ros.control.arm.law import TrackingLaw
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.planning.envelope import Envelope, usable_acceleration
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.settings import Joint, Settings, column

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

_DEADBAND = 0.003
"""The error at rest that the trim leaves alone, as a share of the region: by default 0.3 mrad."""
_GENTLEST = 0.3
"""s. With no policy, no joint reaches its region's speed sooner than this."""


def workspace(joints: tuple[Joint, ...]) -> Array:
    """Return the lower and upper edges of the workspace, or the limits where there is none."""
    return np.array([joint.workspace or (joint.lower, joint.upper) for joint in joints]).T


class Knowledge:
    """The URDF's model `prior`, the `law` in force, and the source of its gains.

    That is the `policy` if there is one, and else the `initial` gains.
    """

    def __init__(
        self, settings: Settings, prior: RigidBody, others: Mapping[str, float], period: float
    ) -> None:
        self.settings, self.joints, self.prior = settings, settings.joints, prior
        self._others = others
        self._urdf = self.dynamics_of(prior)
        self.initial = InitialGains(self.joints, self._urdf, period)
        deadband = _DEADBAND * column(self.joints, "region_position")
        self.law = TrackingLaw(self._urdf, column(self.joints, "max_effort"), deadband)
        self.policy: ArmLaw | None = None
        self.lag: float | None = None

    @property
    def velocity_filter(self) -> float:
        return (self.initial if self.policy is None else self.policy.metrics).velocity_filter

    def dynamics_of(self, model: RigidBody) -> "ArmDynamics":
        """Return an evaluator of its own, with the measured joints where they now are."""
        dynamics = model.new_dynamics()
        dynamics.set_others(self._others)
        return dynamics

    def set_policy(self, policy: ArmLaw | None) -> None:
        self.policy = policy
        if policy is not None:
            self.lag = policy.metrics.lag
            self.initial.fitted = self.dynamics_of(policy.model)
            self.initial.fit_error = 0 * self.initial.fit_error

    def schedule(self, position: Array, steps: Array) -> None:
        """Set the law's gains for this pose. `steps` are those of the encoders."""
        law = self.law
        if self._others:
            law.dynamics.set_others(self._others)
        if self.policy is None:
            inertia = self.initial.inertia(position)
            gain = self.initial.gain(inertia)
            self.initial.quieten(gain, steps)
        else:
            inertia = law.dynamics.mass_matrix(position)
            gain = self.policy.gain(position, dynamics=law.dynamics)
        law.set_gain(gain, inertia.diagonal())

    def envelope(self) -> Envelope:
        """Return the bounds on a reference: the workspace, the limits, and the model in force."""
        joints, (lower, upper) = self.joints, workspace(self.joints)
        if self.policy is not None:
            unset = np.array([joint.workspace is None for joint in joints])
            lower = np.where(unset, np.maximum(lower, self.policy.lower), lower)
            upper = np.where(unset, np.minimum(upper, self.policy.upper), upper)
        speed, effort = column(joints, "max_velocity"), column(joints, "max_effort")
        return Envelope(
            names=self.settings.names,
            lower=lower,
            upper=upper,
            max_velocity=speed,
            max_effort=effort,
            acceleration=usable_acceleration(self._torque, lower, upper, speed, effort),
            inverse_dynamics=self._torque,
            units=[joint.unit for joint in joints],
            continuous=[joint.kind == "continuous" for joint in joints],
        )

    def gentle(self, envelope: Envelope, share: float = 1.0) -> Envelope:
        """Return the envelope for a motion of our own that uses this share of its speeds."""
        speed = np.minimum(envelope.max_velocity, column(self.joints, "region_velocity") / share)
        acceleration = np.minimum(envelope.acceleration, share * speed / _GENTLEST)
        return dataclasses.replace(envelope, max_velocity=speed, acceleration=acceleration)

    def _torque(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        return self.law.dynamics.torque(position, velocity, acceleration)
