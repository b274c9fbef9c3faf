"""A rigid-body model, evaluated by Pinocchio."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.dynamics.rigid_body import inertia
from radp_ros.dynamics.rigid_body.model import Chain, RigidBody


def pinocchio_model(chain: Chain, inertias: Array, gravity: ArrayLike) -> Any:
    """Return the chain as a Pinocchio model. Its coordinate b is the chain's joint b."""
    model = pin.Model()
    for index, name in enumerate(chain.names):
        sliding = chain.prismatic[index]
        kind = pin.JointModelPrismaticUnaligned if sliding else pin.JointModelRevoluteUnaligned
        placement = pin.SE3(chain.rotation[index].reshape(3, 3), chain.translation[index])
        model.addJoint(chain.parents[index] + 1, kind(*chain.axis[index]), placement, name)
        model.inertias[index + 1] = _spatial(inertias[index])
    model.gravity = pin.Motion(np.array(gravity, dtype=float), np.zeros(3))
    return model


def _spatial(parameters: Array) -> Any:
    """Pinocchio stores a centre of mass, so a body with no mass is given a trace of one."""
    parameters = np.array(parameters, dtype=float)
    if abs(parameters[0]) < 1e-12:
        parameters[0] = 1e-12
    return pin.Inertia.FromDynamicParameters(parameters)


def _by_rows(function: Callable[..., Array], *arguments: Array) -> Array:
    return np.array([function(*row) for row in zip(*arguments, strict=True)])


class ArmDynamics:
    """The `Dynamics` of a `RigidBody`, with a payload and measured joints that may be changed.

    Arguments are float arrays with one value per driven joint, or one row of them per sample.
    Measured joints count as standing still.
    """

    def __init__(self, model: RigidBody) -> None:
        chain = model.chain
        self.model = model
        self.payload = np.zeros(4)
        self._bodies = pinocchio_model(chain, model.inertias, model.gravity)
        self._data = self._bodies.createData()
        self._driver = None
        if model.carried is not None:
            weights = np.pad(model.carried, ((0, 0), (0, 6)))
            self._driver = pinocchio_model(chain, weights, model.gravity)
        self._rest, self._zero = chain.rest.copy(), np.zeros(len(chain.names))
        self._plain = chain.driven == tuple(range(len(chain.names)))
        self._driven = np.array(chain.driven)
        self._block = np.ix_(self._driven, self._driven)
        self._rotor = np.diag(model.rotor)

    def set_payload(self, payload: Array) -> None:
        """Put a point mass with these m and m·c on the tip, in its joint's frame."""
        tip = self.model.chain.tip
        self.payload = np.array(payload, dtype=float)
        parameters = self.model.inertias[tip] + inertia.point_mass(self.payload)
        self._bodies.inertias[tip + 1] = _spatial(parameters)

    def set_others(self, positions: Mapping[str, float]) -> None:
        """Move the measured joints. Other names are ignored."""
        chain = self.model.chain
        for index in chain.measured:
            self._rest[index] = positions.get(chain.names[index], self._rest[index])

    def torque(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return the command that goes with this motion, friction included."""
        rigid, command = self.frictionless(position, velocity, acceleration)
        return command + self.model.friction(velocity, rigid)

    def frictionless(
        self, position: Array, velocity: Array, acceleration: Array
    ) -> tuple[Array, Array]:
        """Return the torque that the bodies need, and the command less its friction."""
        q, rates = self._pose(position), (self._rate(velocity), self._rate(acceleration))
        rigid = self._evaluate(pin.rnea, self._bodies, q, *rates)
        command = rigid + self.model.rotor * acceleration + self.model.offset
        if self._driver is not None:
            command -= self._evaluate(pin.computeGeneralizedGravity, self._driver, q)
        return rigid, command

    def holding(self, position: Array) -> Array:
        """Return the command that holds the arm at rest."""
        return self.torque(position, 0 * position, 0 * position)

    def acceleration(self, position: Array, velocity: Array, torque: Array) -> Array:
        inverse, result = np.linalg.inv(self.mass_matrix(position)), 0 * position
        # Friction grows by a few per cent of the load, and so with the acceleration itself.
        for _ in range(4 if self.model.friction.load.any() else 1):
            lacking = torque - self.torque(position, velocity, result)
            result = result + (inverse @ lacking[..., None])[..., 0]
        return result

    def mass_matrix(self, position: Array) -> Array:
        """Return M(q), with the rotors."""
        if position.ndim > 1:
            return _by_rows(self.mass_matrix, position)
        matrix = np.atleast_2d(pin.crba(self._bodies, self._data, self._pose(position)))
        return (matrix if self._plain else matrix[self._block]) + self._rotor

    def stiffness(self, position: Array) -> Array:
        """Return the derivative of the holding torque by the position, for one pose."""
        q, slope = self._pose(position), pin.computeGeneralizedGravityDerivatives
        matrix = np.array(slope(self._bodies, self._data, q), ndmin=2)
        if self._driver is not None:
            matrix -= slope(self._driver, self._data, q)
        return matrix if self._plain else matrix[self._block]

    def linearise(self, position: Array) -> LinearModel:
        mass, damping = self.mass_matrix(position), np.diag(self.model.friction.viscous)
        return LinearModel(mass, damping, self.stiffness(position), self.holding(position))

    def regressor(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return Y, of shape (joints, 10·B), for which the bodies need Y·inertias.ravel()."""
        if position.ndim > 1:
            return _by_rows(self.regressor, position, velocity, acceleration)
        motion = self._pose(position), self._rate(velocity), self._rate(acceleration)
        whole = pin.computeJointTorqueRegressor(self._bodies, self._data, *motion)
        return np.atleast_2d(whole)[self._driven]

    def payload_regressor(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return the ten columns of Y that belong to the tip. The first four are a payload's."""
        first = 10 * self.model.chain.tip
        return self.regressor(position, velocity, acceleration)[..., first : first + 10]

    def _evaluate(self, algorithm: Callable[..., Array], bodies: Any, *motion: Array) -> Array:
        if motion[0].ndim > 1:
            whole = _by_rows(partial(algorithm, bodies, self._data), *motion)
        else:
            whole = algorithm(bodies, self._data, *motion)
        return whole if self._plain else whole[..., self._driven]

    def _pose(self, position: Array) -> Array:
        return position if self._plain else self._spread(self._rest, position)

    def _rate(self, values: Array) -> Array:
        return values if self._plain else self._spread(self._zero, values)

    def _spread(self, others: Array, values: Array) -> Array:
        whole = np.empty((*values.shape[:-1], len(others)))
        whole[...] = others
        whole[..., self._driven] = values
        return whole
