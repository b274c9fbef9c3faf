"""A recursive fit that is cheap enough for the control loop, to improve the feed-forward early."""

import dataclasses

import numpy as np
from scipy.linalg import block_diag

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.dynamics.rigid_body.parameters import (
    belief_about,
    joint_columns,
    tool_reach,
    vector_of,
    with_vector,
)
from radp_ros.dynamics.rigid_body.regressor import Regressor

_NOISE = 0.02
"""The error assumed of one window's torque, as a share of the joint's strength. It is generous,
since neighbouring windows share their errors."""
_TILT = 0.15
"""rad. The likely tilt of a base of which the user says nothing."""
_SURPRISE = 2.0
"""Standard errors of a prediction beyond which the payload may have changed."""


class QuickFit:
    """A Kalman filter on gravity and the linear parameters, starting from the URDF's.

    Its inertias need not be ones that real bodies can have: use the model for feed-forward near
    the motion so far, and not for gains. `strengths` are the joints' effort limits. The arm
    may pick up or put down `payload_max` kg at any time.

    Attributes:
        expected: The standard error with which the last window's command was predicted.
    """

    def __init__(self, prior: RigidBody, strengths: Array, payload_max: float = 0.0) -> None:
        self._prior = prior
        self._regressor = Regressor(prior)
        self._vector = np.append(prior.gravity, vector_of(prior))
        pull = prior.gravity
        across = _TILT**2 * (pull @ pull * np.eye(3) - np.outer(pull, pull))
        self._covariance = block_diag(across, np.diag(belief_about(prior, strengths).spread ** 2))
        self._noise = (_NOISE * strengths) ** 2
        self.expected = np.sqrt(self._noise)
        self._new_payload = _payload_covariance(prior, payload_max) if payload_max else None

    @property
    def rotor_error(self) -> Array:
        """The standard error of each rotor's inertia."""
        count = len(self._noise)
        return np.sqrt(self._covariance.diagonal()[-6 * count : -5 * count])

    def friction(self, speed: Array) -> tuple[Array, Array]:
        """Return each joint's friction at this speed, even if negative, and its standard error."""
        zero = 0 * speed
        rows = joint_columns(zero, speed, zero + 1, zero, zero, zero)
        own = slice(-rows.shape[1], None)
        variance = (rows @ self._covariance[own, own] * rows).sum(axis=1)
        return rows @ self._vector[own], np.sqrt(variance)

    def add(
        self, position: Array, velocity: Array, acceleration: Array, sliding: Array, command: Array
    ) -> Array:
        """Take in one window's means, and return the error with which its command was predicted.

        `sliding` is the mean sign of each velocity, and 0 for a joint at rest.
        """
        zero = 0 * velocity
        joints = joint_columns(acceleration, velocity, sliding, zero, zero, zero + 1)
        rows = np.hstack([self._body_rows(position, velocity, acceleration), joints])
        error = command - rows[:, 3:] @ self._vector[3:]
        # At rest, friction takes any value up to its own size.
        coulomb = self._vector[-6 * len(zero) :].reshape(6, -1)[2]
        noise = self._noise + (coulomb * (1 - np.abs(sliding))) ** 2
        if self._new_payload is not None and (np.abs(error) > _SURPRISE * self.expected).any():
            self._covariance[3:, 3:] += self._new_payload
        shared = rows @ self._covariance
        spread = shared @ rows.T + np.diag(noise)
        self.expected = np.sqrt(spread.diagonal())
        whitened = np.linalg.inv(np.linalg.cholesky(spread))
        shared = whitened @ shared
        self._vector = self._vector + (whitened @ error) @ shared
        self._covariance -= shared.T @ shared
        return error

    def model(self) -> RigidBody:
        """Return the fit so far. Friction that would drive a joint is left out."""
        vector, count = self._vector.copy(), len(self._noise)
        friction = slice(-5 * count, -count)
        vector[friction] = np.maximum(vector[friction], 0.0)
        return dataclasses.replace(with_vector(self._prior, vector[3:]), gravity=vector[:3])

    def _body_rows(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return the torque's derivatives by gravity, and by the bodies' parameters."""
        chain, size = self._prior.chain, len(self._prior.inertias)
        motion = np.array([chain.rest, 0 * chain.rest, 0 * chain.rest])
        motion[:, chain.driven] = position, velocity, acceleration
        inertial, pulls = np.hsplit(self._regressor.apart(*motion), [10 * size])
        pulls, gravity = pulls.reshape(len(position), 3, 4 * size), self._vector[:3]
        if self._prior.carried is not None:
            left = self._vector[3 + 10 * size :][: 4 * size]
            return np.hstack([pulls @ left, inertial, gravity @ pulls])
        masses = (10 * np.arange(size)[:, None] + np.arange(4)).ravel()
        inertial[:, masses] += gravity @ pulls
        return np.hstack([pulls @ self._vector[3 + masses], inertial])


def _payload_covariance(prior: RigidBody, most: float) -> Array:
    """A payload changes the tip's ten parameters, and no driver carries its weight."""
    spread = most * (tool_reach(prior.chain) / 2) ** np.repeat([0, 1, 2], [1, 3, 6])
    change, tip = np.zeros((len(vector_of(prior)), 10)), prior.chain.tip
    change[10 * tip : 10 * tip + 10] = np.diag(spread)
    if prior.carried is not None:
        first = prior.inertias.size + 4 * tip
        change[first : first + 4] = np.diag(spread)[:4]
    return change @ change.T
