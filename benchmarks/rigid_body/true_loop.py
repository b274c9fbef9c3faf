"""A law's sampled loop on an arm with a spring in every joint, as one matrix."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.signal import tf2ss

from radp_ros.arrays import Array
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.learning.arm.design import cost_of
from radp_ros.learning.arm.gains import iterate
from radp_ros.policy.arm.law import ArmLaw


def rigid_optimum(rigid: tuple[Array, Array, Array], law: ArmLaw) -> Array:
    """Return the gain that the law's cost calls for, on this inertia, damping and stiffness."""
    return iterate(LinearModel(*rigid, 0 * law.target), cost_of(law.joints))[-1]


@dataclass(frozen=True)
class Springs:
    """Each joint's rotor, and the spring from it to the link. Commands act one period late."""

    rotor: Array
    stiffness: Array
    damping: Array
    period: float
    encoder_on_link: bool = True

    def growth(
        self, rigid: tuple[Array, Array, Array], law: ArmLaw, gain: Array, filtered: bool
    ) -> float:
        """Return the rate, in 1/s, at which the worst mode grows. Dry friction is left out.

        `rigid` is the inertia, damping and stiffness of the arm with its springs locked.
        """
        count, (drift, push) = len(self.rotor), self._sampled(*rigid)
        size = 4 * count
        state, last, speed, sent, memory = np.split(
            np.eye(size + 5 * count), size + count * np.arange(4)
        )
        seen = state[:count] if self.encoder_on_link else state[count : 2 * count]
        smooth = law.metrics.velocity_filter
        speed = (seen - last + smooth * speed) / (self.period + smooth)
        command, stored = -gain @ np.vstack([seen, speed]), 0 * memory
        for j, notch in enumerate(law.notches if filtered else ()):
            if notch is not None:
                terms = notch.coefficients(self.period)
                a, b, c, d = tf2ss(terms[:3], (1.0, *terms[3:]))
                own = slice(2 * j, 2 * j + 2)
                stored[own] = a @ memory[own] + b * command[j]
                command[j] = c @ memory[own] + d * command[j]
        closed = np.vstack([drift @ state + push @ sent, seen, speed, command, stored])
        return float(np.log(np.abs(np.linalg.eigvals(closed)).max()) / self.period)

    def _sampled(self, inertia: Array, damping: Array, stiffness: Array) -> tuple[Array, Array]:
        """The state is the links' positions, the rotors', and then their velocities."""
        count, (link, motor) = len(self.rotor), (np.diag([1.0, 0.0]), np.diag([0.0, 1.0]))
        between, rotor = np.array([[1.0, -1.0], [-1.0, 1.0]]), np.diag(self.rotor)
        mobility = np.linalg.inv(np.kron(link, inertia - rotor) + np.kron(motor, rotor))
        stiff = np.kron(link, stiffness) + np.kron(between, np.diag(self.stiffness))
        damped = np.kron(motor, damping) + np.kron(between, np.diag(self.damping))
        whole = np.zeros((5 * count, 5 * count))
        whole[: 2 * count, 2 * count : 4 * count] = np.eye(2 * count)
        whole[2 * count : 4 * count] = mobility @ np.hstack(
            [-1.0 * stiff, -1.0 * damped, np.eye(2 * count)[:, count:]]
        )
        step = expm(whole * self.period)[: 4 * count]
        return step[:, : 4 * count], step[:, 4 * count :]
