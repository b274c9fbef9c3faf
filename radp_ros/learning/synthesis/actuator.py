"""The laws for a joint behind a lagging actuator: phase two, on the samples of phase one."""

from dataclasses import dataclass

import numpy as np

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.adp.core.windows import midpoints
from radp_ros.adp.robustness.backstepping import PhaseTwo, affine_in_actuator, fit_phase_two
from radp_ros.arrays import Array
from radp_ros.learning.prepared_data import Counted, PreparedData
from radp_ros.policy.law import Law


@dataclass(frozen=True, eq=False)
class Backstep:
    """u = (−f̂₁(x, z) + 2û − damping·(z − ξ)) / k.

    This is u_ro1 for the cost divided by r. Δ is not measured, so the term in ĝ₁ is left out.
    """

    optimal: Law
    virtual: Law
    fit: PhaseTwo

    @property
    def own_damping(self) -> Array:
        """−∂f̂₁/∂z at the target. With this damping, the law does not feed z back there."""
        slope = self.fit.drift_weights.T @ self.fit.drift_basis.slope_at_origin()
        return -np.diag(slope[:, 2 * len(slope) :])

    def law(self, damping: Array) -> Law:
        basis, size = self.fit.drift_basis, len(self.optimal.domain.scale)
        position = {tuple(row): k for k, row in enumerate(basis.exponents)}
        padding = (0,) * (size // 2)
        weights = -self.fit.drift_weights
        rows = [position[(*row, *padding)] for row in self.optimal.basis.exponents]
        weights[rows] += 2 * self.optimal.weights + damping * self.virtual.weights
        weights -= damping * (basis.slope_at_origin() * basis.scale**2)[:, size:]
        return Law(basis, weights / self.fit.gain, self.optimal.domain)


def backstep(data: PreparedData, optimal: Law, virtual: Law) -> Backstep:
    """Fit phase two for the virtual law ξ, or raise `NotLearnable`."""
    motion, scale = data.motion, data.domain.scale
    means = data.fit.torque - data.model.linear.holding
    actuator = midpoints(np.pad(means, ((1, 1), (0, 0)), mode="edge"))
    commands = motion.command.delayed(data.lag) - data.holding_torque
    degree = optimal.basis.degree
    bases = (
        affine_in_actuator(scale, np.abs(actuator).max(axis=0), degree),
        PolynomialBasis.of_degrees(scale, 0, degree - 1),
    )
    # Friction, and what a linear law leaves out, act on the joint as a Δ that is known.
    disturbance = data.inputs(Counted.NONLINEAR_TERMS if degree == 1 else Counted.FRICTION) - means
    matters = disturbance.std(axis=0).max() > 1e-3 * means.std(axis=0).min()
    signals = motion.states, actuator, virtual(motion.states), commands
    fit = fit_phase_two(data.windows, *signals, bases, disturbance if matters else None)
    return Backstep(optimal, virtual, fit)
