"""Finding the region of attraction on the model."""

import dataclasses

import numpy as np

from radp_ros.adp.core.basis import gradient
from radp_ros.adp.core.flow import reaches
from radp_ros.adp.robustness.lyapunov import largest_level
from radp_ros.adp.robustness.redesign import robust_factor
from radp_ros.arrays import Array
from radp_ros.learning.prepared_data import PreparedData
from radp_ros.learning.synthesis.candidates import Candidate
from radp_ros.learning.synthesis.robust import Design, epsilon_of
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.learning.validation.prediction import effort_limits, paths
from radp_ros.policy.domain import directions
from radp_ros.policy.region import Region
from radp_ros.settings import column

_SECTORS, _RINGS = 48, 20  # Of the polar grid on which V is sampled: 7.5° by 5 % of the domain.


def _edge(data: PreparedData, candidate: Candidate) -> Array:
    """Return states on the edge of the data domain, among them those where V is least."""
    domain = data.domain
    if len(data.joints) == 1:
        return domain.on_edge(directions(_SECTORS) * domain.scale)
    touching, visited = (
        np.linalg.solve(candidate.curvature, domain.faces.T).T,
        data.motion.visited(),
    )
    return domain.on_edge(np.vstack([touching[::2], visited[:: len(visited) // 60]]))


def find_region(
    checks: Checklist, data: PreparedData, candidate: Candidate, design: Design
) -> Region:
    """Return the core and what is led into it, or raise `NotLearnable`."""
    edge, scale, model = _edge(data, candidate), data.domain.scale, data.model
    shares = np.arange(1, _RINGS + 1) / _RINGS
    states = (shares[:, None, None] * edge).reshape(-1, len(scale))
    values = candidate.value(states)
    wanted = np.abs(states / data.region).max(axis=1) <= 1
    quadratic = np.einsum("ni,ij,nj->n", states, candidate.curvature, states)
    checks.at_least(
        "positivity",
        "the least value of V on the explored region, over that of its quadratic part,",
        float((values / quadratic)[wanted].min(initial=1.0)),
        0.01,
        "Record richer motion across the region, or shrink it.",
    )

    torque = np.clip((design.virtual or design.robust)(states), *effort_limits(data))
    slope = gradient(candidate.value, states, scale)
    falling = (slope * model.rate(states, torque)).sum(axis=1) < 0
    level = largest_level(values, falling & (values > 0), candidate.value(edge))
    checks.at_least(
        "region",
        "the size of the core in which V falls, as a share of the largest in the data domain,",
        float(np.sqrt(level / max(candidate.value(edge).min(), 1e-300))),
        0.1,
        "The learned V and the model disagree. Record longer and richer motion.",
    )

    # e_ro, with the policy that V implies on the model standing in for the exact one.
    unit = np.eye(model.joints)[:, None, :]
    push = np.stack([model.rate(states, u) - model.rate(states, 0 * u) for u in unit], axis=-1)
    implied = -np.einsum("ns,nsj->nj", slope, push) / (2 * data.input_weights)
    size = np.linalg.norm(states, axis=1, keepdims=True)
    rho = design.rho + column(data.joints, "rho_growth") * size**2
    error = robust_factor(rho, data.input_weights) * (candidate.law(states) - implied)
    small = (np.abs(error) < epsilon_of(data) * rho * size / 2).all(axis=1)
    strict = largest_level(values, small, np.array(level)) if small[: len(edge)].all() else 0.0

    weights = candidate.iterates[-1].value_weights
    region = Region(candidate.value_basis, weights, data.domain, 0.95 * level, 0.95 * strict)
    if design.virtual is not None:
        return dataclasses.replace(region, virtual=design.virtual, weight=data.input_weights)
    if model.joints > 1:
        return region
    predicted = paths(data, design.robust, design.loop, states)
    led_in = reaches(predicted, region.in_core, data.domain.holds).reshape(_RINGS, _SECTORS)
    radii = np.cumprod(led_in, axis=0).sum(axis=0) / _RINGS * np.linalg.norm(edge / scale, axis=1)
    return dataclasses.replace(region, radii=np.minimum(radii, np.roll(radii, -1)))
