"""A policy together with how it was reached, for reports and diagnostics."""

from dataclasses import dataclass

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.adp.core.growth import Round
from radp_ros.adp.core.iteration import Iterate
from radp_ros.arrays import Array
from radp_ros.policy.law import Law
from radp_ros.policy.policy import Policy


@dataclass(frozen=True, eq=False)
class Result:
    """The accepted policy, the iterates of its basis, every round, and the states learned from.

    `iterates[0]` evaluates the initial gains, undiscounted if they hold the joint.
    `excess_cost` is the share that noise in the data is expected to add to the cost, and `rise`
    the share by which the last V lies above the first anywhere in the region. `notes` are about
    the recordings.
    """

    policy: Policy
    iterates: tuple[Iterate, ...]
    value_basis: PolynomialBasis
    policy_basis: PolynomialBasis
    rounds: tuple[Round, ...]
    states: Array
    excess_cost: float
    rise: float = 0.0
    notes: tuple[str, ...] = ()

    def value(self, index: int, states: Array) -> Array:
        """Return V of iterate `index`: 0 for the initial gains, −1 for the last."""
        return self.value_basis(states) @ self.iterates[index].value_weights

    def law_after(self, iterations: int) -> Law:
        """Return û after that many iterations (at least one), as a law of x alone."""
        weights = self.iterates[min(iterations, len(self.iterates)) - 1].policy_weights
        return Law(self.policy_basis, weights, self.policy.point.region.domain)
