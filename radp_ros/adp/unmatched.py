"""The front door for an unmatched system: both phases of learning, and u_ro1.

ẋ = f(x) + g(x)·(z + Δ)        ż = f₁(x, z) + k·u + Δ₁        ζ = z − ξ(x)
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.adp import arguments
from radp_ros.adp.core.basis import Function, PolynomialBasis
from radp_ros.adp.dynamics import fit_dynamics, fitting_degrees, simplest
from radp_ros.adp.model_free import learn
from radp_ros.adp.outer_loop import DEGREES, RESIDUAL
from radp_ros.adp.recording import Recording, interval_means, measured, stamps
from radp_ros.adp.robustness.backstepping import PhaseTwo, affine_in_actuator, fit_phase_two
from radp_ros.adp.robustness.cascade import Cascade
from radp_ros.adp.robustness.redesign import Rho, least_rho_unmatched, tolerated_gain_unmatched
from radp_ros.adp.robustness.robust import RobustPolicy, covering, make_robust, warn_if_too_fast
from radp_ros.adp.solution import Solution
from radp_ros.arrays import Array
from radp_ros.errors import InputError, NotLearnable

_MOST_RESIDUAL = 0.1  # Of ½ζ²'s increments. u_ro1 cancels f̂₁, so it must be accurate.


@dataclass(frozen=True, eq=False)
class UnmatchedPolicy(RobustPolicy):
    """u_ro1. Its states, and its region's, are (x, z), of shape (..., n + m).

    Attributes:
        phase_one: V and û, with z as the input.
        virtual: The virtual law ξ = u_ro.
        actuator_gain: Each input's k.
        residual: Phase two's relative residual.
    """

    phase_one: Solution
    virtual: RobustPolicy
    actuator_gain: Array
    residual: float
    _cascade: Cascade = field(repr=False)

    def explored(self, states: ArrayLike) -> Array:
        """Return whether each state (x, z) is in the domain that phase two was fitted on."""
        domain = self._cascade.domain
        return arguments.at_states(domain.holds, states, len(domain.scale))

    def drift(self, states: ArrayLike) -> Array:
        """Return f̂₁(x, z), the estimate of f₁ − ∂ξ/∂x·(f + g·z), of shape (..., m)."""
        return arguments.at_states(self._cascade.drift, states, len(self._lyapunov.domain.scale))

    def coupling(self, states: ArrayLike) -> Array:
        """Return ĝ₁(x), the estimate of ∂ξ/∂x·g, of shape (..., m, m), for states x alone."""
        return arguments.at_states(self._cascade.coupling, states, self._cascade.size)


def learn_unmatched(
    time: ArrayLike,
    states: ArrayLike,
    inputs: ArrayLike,
    *,
    state_cost: Function | ArrayLike,
    input_cost: ArrayLike,
    disturbance: ArrayLike | None = None,
    actuator_disturbance: ArrayLike | None = None,
    rho: Rho | None = None,
    uncertainty_gain: float = 0.0,
    epsilon: float | None = None,
    initial: Function | ArrayLike | None = None,
    degree: int | Iterable[int] = DEGREES,
    value_basis: Function | None = None,
    policy_basis: Function | None = None,
    residual: float = RESIDUAL,
    held: bool = True,
    window: float | None = None,
) -> UnmatchedPolicy:
    """Return u_ro1 for a system whose m inputs act through m measured states z.

    The cost, `initial` and the bases are phase one's: they are of x alone, with z as the input.
    Arguments and errors are those of `learn` and `make_robust`, and:

    Args:
        states: (x, z), of shape (N, n + m).
        actuator_disturbance: Δ₁, of shape (N, m), where it was measured.
        rho: With 0, the result is the simpler law for no uncertainty.
        uncertainty_gain: A bound on the L2 gain from √Q to (Δ, Δ₁).
    """
    time = stamps(time)
    whole = arguments.signal("states", states, len(time))
    inputs = arguments.signal("inputs", inputs, len(time))
    size = whole.shape[1] - inputs.shape[1]
    if size < 1:
        raise InputError("states must hold x and then z, which has one column for each input.")
    on_states = measured("disturbance", disturbance, inputs)
    on_actuator = measured("actuator_disturbance", actuator_disturbance, inputs)
    gain = arguments.non_negative("uncertainty_gain", uncertainty_gain)
    commands = interval_means(inputs, held)
    Recording.cut(time, whole, window).require_exploration(whole, commands)

    phase_one = learn(
        time,
        whole[:, :size],
        whole[:, size:],
        state_cost=state_cost,
        input_cost=input_cost,
        disturbance=disturbance,
        initial=initial,
        degree=degree,
        value_basis=value_basis,
        policy_basis=policy_basis,
        residual=residual,
        held=False,
        window=window,
    )
    weight = phase_one._problem.cost.input_weights.max()
    rho = least_rho_unmatched(gain, weight) if rho is None else rho
    virtual = make_robust(phase_one, rho=rho, epsilon=epsilon)
    tolerated = covering(gain, virtual.rho, lambda least: tolerated_gain_unmatched(least, weight))
    if not virtual.epsilon:
        raise InputError("u_ro1 damps ζ by ε², where Q(x) > ε²|x|². Put a cost on every state.")

    # Where phase one's domain ends, ξ turns linear. No polynomial would fit that bend.
    recording = Recording.cut(time, whole, window, phase_one.explored(whole[:, :size]))
    fit = _phase_two(recording, virtual._policy(whole[:, :size]), commands, on_states, on_actuator)
    windows = recording.windows
    increments = windows.increment(whole[:, size:]) - windows.integral(on_actuator)
    actuator = fit_dynamics(recording, commands, increments)
    cascade = Cascade(phase_one, virtual, fit, recording.domain, actuator)
    cascade.require_stable()
    on_itself = recording.domain.slope(cascade.policy)[:, size:] * fit.gain
    warn_if_too_fast(on_itself, recording.period)
    lyapunov = cascade.lyapunov(recording.seen)
    robust = virtual.rho, virtual.epsilon, tolerated, gain, cascade.policy, lyapunov
    return UnmatchedPolicy(*robust, phase_one, virtual, fit.gain, fit.residual, cascade)


def _phase_two(
    recording: Recording, virtual: Array, commands: Array, on_states: Array, on_actuator: Array
) -> PhaseTwo:
    """Fit f̂₁, ĝ₁ and k on the simplest polynomials that will do, or raise `NotLearnable`."""
    scale, count = recording.domain.scale, commands.shape[1]
    signals = recording.states[:, :-count], recording.states[:, -count:], virtual, commands

    def fits() -> Iterator[PhaseTwo]:
        for degree in fitting_degrees(recording, 0):
            of_coupling = PolynomialBasis.of_degrees(scale[:-count], 0, degree - 1)
            affine = affine_in_actuator(scale[:-count], scale[-count:], degree)
            for of_drift in (affine, PolynomialBasis.of_degrees(scale, 1, degree))[:degree]:
                bases = of_drift, of_coupling
                try:
                    yield fit_phase_two(recording.windows, *signals, bases, on_states, on_actuator)
                except NotLearnable:
                    if degree == 1:
                        raise

    def misfit(fit: PhaseTwo) -> tuple[float, int]:
        return fit.residual, len(fit.drift_basis) + np.count_nonzero(fit.coupling_weights) // count

    fit = simplest(fits(), misfit, len(recording.windows))
    if not fit.residual <= _MOST_RESIDUAL:
        raise NotLearnable(
            "residual",
            f"phase two's residual is {fit.residual:.2g}, and may be {_MOST_RESIDUAL}. Check that "
            "input j drives column j of z and no other, and that no disturbance is missing.",
        )
    return fit
