"""The columns that multiply the bodies' parameters, with gravity's apart from inertia's."""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import RigidBody


class Regressor:
    """Each result has one row per driven joint."""

    def __init__(self, model: RigidBody) -> None:
        # Pinocchio is an extra, and joints with no description must run without it.
        from pinocchio import computeJointTorqueRegressor

        from radp_ros.dynamics.rigid_body.dynamics import pinocchio_model

        self._compute = computeJointTorqueRegressor
        self._model, self._driven = model, list(model.chain.driven)
        self._weightless, *self._pulled = (
            pinocchio_model(model.chain, model.inertias, gravity)
            for gravity in (np.zeros(3), *np.eye(3), model.gravity)
        )
        self._data = self._weightless.createData()
        self._zero = np.zeros(len(model.inertias))

    def _columns(self, bodies: object, *motion: Array) -> Array:
        whole = self._compute(bodies, self._data, *motion)
        return np.atleast_2d(whole)[self._driven]

    def _weight(self, bodies: object, position: Array) -> Array:
        columns = self._columns(bodies, position, self._zero, self._zero)
        return columns.reshape(len(columns), -1, 10)[:, :, :4].reshape(len(columns), -1)

    def apart(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return inertia's 10·B columns, then the 4·B of a unit gravity along each of x, y and z.

        The arguments hold a value for every joint of the chain, measured ones too.
        """
        inertial = self._columns(self._weightless, position, velocity, acceleration)
        return np.hstack([inertial, *(self._weight(axis, position) for axis in self._pulled[:3])])

    def bodies(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return the columns of the model's own parameter vector, for the driven joints' motion."""
        motion = np.array([self._model.chain.rest, self._zero, self._zero])
        motion[:, self._driven] = position, velocity, acceleration
        if self._model.carried is None:
            return self._columns(self._pulled[3], *motion)
        weight = self._weight(self._pulled[3], motion[0])
        return np.hstack([self._columns(self._weightless, *motion), weight])
