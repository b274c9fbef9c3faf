"""Holding an operating point's margins against the measured frequency response."""

import dataclasses

import numpy as np
import scipy.linalg

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.arrays import Array
from radp_ros.data.conditioning import stretches_of
from radp_ros.data.samples import Samples
from radp_ros.dynamics.effort_path import EffortPath
from radp_ros.dynamics.frequency.estimate import measure
from radp_ros.dynamics.frequency.loop import MOST_SENSITIVITY, MeasuredLoop
from radp_ros.dynamics.frequency.response import FrequencyResponse
from radp_ros.dynamics.sampled_loop import Loop
from radp_ros.errors import NotLearnable
from radp_ros.learning.synthesis.remedy import Remedy, price_of, remedy
from radp_ros.learning.synthesis.stateless import despite_friction, loses_to_friction
from radp_ros.learning.validation.checklist import Checklist, numerical_failure_refused
from radp_ros.policy.law import Law
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.region import Region
from radp_ros.policy.shaping import Shaping
from radp_ros.settings import column
from radp_ros.text import listed

_CLOSING = 0.02  # Of the effort limit. The broadband torque opens a backlash against a lesser load.


def complete(point: OperatingPoint, samples: Samples, last_round: bool = False) -> OperatingPoint:
    """Return a log's operating point with its response measured on these broadband samples.

    If they show too little, raise `NotLearnable`; in the `last_round`, lower the gains instead.
    """
    with numerical_failure_refused():
        unsensed = [dataclasses.replace(joint, disturbance="none") for joint in point.joints]
        stretches = stretches_of([samples], unsensed, point.target)
        path = point.actuator
        responses = measure(stretches, point.model, point.metrics.lag, point.target, path)
        completed = shaped(point, responses, path, doubting=last_round)
    require_measured(completed)
    return completed


def require_measured(point: OperatingPoint) -> None:
    if point.shaping is not None and point.unmeasured:
        least = int(point.shaping.measured_to.argmin())
        raise NotLearnable(
            "response",
            f"the response of {point.joints[least].name} is known only up to "
            f"{point.shaping.measured_to[least]:.2g} Hz. More motion with a broadband torque will "
            "show the rest.",
        )


def shaped(
    point: OperatingPoint,
    responses: tuple[FrequencyResponse, ...],
    path: EffortPath | None,
    doubting: bool,
) -> OperatingPoint:
    """Return the point with laws and margins that hold on `responses`, or raise `NotLearnable`.

    If `doubting`, no more will be measured, so the laws must also bear what may have been missed.
    """
    metrics, count = point.metrics, len(point.joints)
    timing = 1 / metrics.rate, metrics.lag, metrics.velocity_filter
    loose = np.flatnonzero(
        np.abs(point.holding_torque) < _CLOSING * column(point.joints, "max_effort")
    ).tolist()
    loop = MeasuredLoop(
        point.model, -point.running.slope, responses, *timing, (None,) * count, path, loose
    )
    if not doubting and (not loop.complete or loop.rings().any()):
        # A mere hint of a resonance is a reason to measure more, and none yet to lower the gains.
        unproven = dataclasses.replace(loop, responses=[it.if_plain() for it in responses])
        loop = loop if unproven.complete else unproven
    price = unfiltered_price = point.shaping.price if point.shaping else 1.0
    law = point.running
    point = dataclasses.replace(point, robust=law, filtered=None)
    best = bare = Remedy(loop, 1.0, metrics.cost_saving)
    if loop.rings(doubting).any():
        best, bare = _remedies(point, loop, doubting)
    bare = _stateless(point, loop, bare, doubting)
    if bare.loop is not loop:
        point, loop = _retuned(point, best, bare), best.loop
        price, unfiltered_price = price * best.price, price * bare.price
    if not all(response.rigid for response in loop.responses):
        low, high, delay = loop.margins()
        metrics = dataclasses.replace(
            point.metrics, gain_margin_low=low, gain_margin=high, delay_margin=delay
        )
        point = dataclasses.replace(point, metrics=metrics)
    shaping = Shaping(
        responses=tuple(response.thinned() for response in loop.responses),
        notches=tuple(loop.notches),
        measured_to=loop.measured_to,
        complete=doubting or loop.complete,
        peak_sensitivity=np.minimum(loop.peak_sensitivity, 1e6),
        price=price,
        unfiltered_price=unfiltered_price,
    )
    return dataclasses.replace(point, shaping=shaping)


def _weights(point: OperatingPoint) -> tuple[Array, Array]:
    position, velocity, effort = (
        column(point.joints, f"cost_{of}") for of in ("position", "velocity", "effort")
    )
    return np.append(position, velocity), effort


def _remedies(point: OperatingPoint, loop: MeasuredLoop, doubting: bool) -> tuple[Remedy, Remedy]:
    """Return the best loop that does not ring, and the best one with no filter."""
    if point.holding_effort is None:
        initial = np.hstack([np.diag(column(point.joints, gain)) for gain in ("kp", "kd")])
        best = bare = remedy(loop, initial, _weights(point), filtering=True, doubting=doubting)
        if best is not None and any(best.loop.notches):
            bare = remedy(loop, initial, _weights(point), filtering=False, doubting=doubting)
        if best is not None and bare is not None:
            return best, bare
        fix = "No gains as stiff as the initial ones avoid that. Lower initial.kp and initial.kd."
    else:
        fix = "Behind a lagging actuator no filter is tried. Raise cost.effort."
    ringing = [
        joint.name + (f" at {response.resonance:.3g} Hz" if response.resonance else "")
        for joint, response, rings in zip(
            point.joints, loop.responses, loop.rings(doubting), strict=True
        )
        if rings
    ]
    raise NotLearnable(
        "resonance",
        f"the optimum could make {listed(ringing)} ring: its sensitivity on the measured response "
        f"must be shown to stay below {MOST_SENSITIVITY:g}. {fix}",
        retry=False,
    )


def _stateless(point: OperatingPoint, loop: MeasuredLoop, bare: Remedy, doubting: bool) -> Remedy:
    """Return the gains for `policy.torque`: `bare`, unless friction makes others better.

    The optimal `loop` gives way only if it loses to the initial gains. A law that is designed
    against hidden dynamics never does, since it is not meant to be the cheapest.
    """
    joint, friction = point.joints[0], float(point.metrics.friction[0])
    guarded = loop.path or joint.rho is not None or joint.rho_growth or joint.uncertainty_gain
    if len(point.joints) > 1 or guarded or not loop.gain.min() > 0:
        return bare
    if bare.loop is loop and not loses_to_friction(loop, joint, friction):
        return bare
    found = despite_friction(bare.loop, loop.gain, joint, friction, doubting)
    if found is bare.loop:
        return bare
    return dataclasses.replace(bare, loop=found, price=price_of(found, loop, _weights(point)))


def _retuned(point: OperatingPoint, best: Remedy, bare: Remedy) -> OperatingPoint:
    """Return the point under these loops. Gains that were lowered make a linear law."""
    metrics, domain, gain = point.metrics, point.robust.domain, best.loop.gain
    basis = PolynomialBasis.of_degrees(domain.scale, 1, 1)

    def linear(gain: Array) -> Law:
        return Law(basis, -gain.T * domain.scale[:, None], domain)

    notches = [notch for notch in best.loop.notches if notch]
    # Far below its centre, a notch is a delay.
    lag = metrics.lag + max((it.width / (np.pi * it.frequency) for it in notches), default=0.0)
    loops = (gain, lag), (bare.loop.gain, metrics.lag)
    most = metrics.tolerated_gain / max(1.0, *(_amplification(point, *loop) for loop in loops))
    declared = np.nan_to_num(column(point.joints, "uncertainty_gain"))
    Checklist().at_most(
        "robustness",
        "the declared uncertainty gain over what the gains that do not ring tolerate",
        float((declared / np.maximum(most, 1e-300)).max()),
        0.95,
        "Declare a smaller uncertainty.gain if it is true, or stiffen the joint.",
        retry=False,
    )
    same = np.allclose(gain, -point.robust.slope)
    return dataclasses.replace(
        point,
        optimal=linear(bare.loop.gain),
        robust=linear(bare.loop.gain),
        filtered=None if best is bare else point.robust if same else linear(gain),
        region=point.region if same else _region(point, gain),
        metrics=dataclasses.replace(metrics, tolerated_gain=most, cost_saving=best.saving),
    )


def _amplification(point: OperatingPoint, gain: Array, lag: float) -> float:
    metrics = point.metrics
    loop = Loop.around(point.model, None, -gain, 1 / metrics.rate, lag)
    loop = loop.filtered(metrics.velocity_filter)
    return loop.amplification(_weights(point)[0], metrics.tolerated_gain)


def _region(point: OperatingPoint, gain: Array) -> Region:
    """Return the largest level set, in the data domain, of these gains' cost on the model."""
    (drift, push), (state, effort) = point.model.state_space(), _weights(point)
    running = np.diag(state) + gain.T * effort @ gain
    value = scipy.linalg.solve_continuous_lyapunov((drift - push @ gain).T, -running)
    if not np.linalg.eigvalsh(value)[0] > 0:  # Only a hidden state holds the joint: V is not known.
        return point.region
    domain = point.region.domain
    basis = PolynomialBasis.of_degrees(domain.scale, 2, 2)
    twice = 2 * value - np.diag(value.diagonal())
    weights = (twice * np.outer(domain.scale, domain.scale))[np.triu_indices(len(value))]
    reach = np.einsum("fi,if->f", domain.faces, np.linalg.solve(value, domain.faces.T))
    return Region(basis, weights, domain, 0.95 / float(reach.max()))
