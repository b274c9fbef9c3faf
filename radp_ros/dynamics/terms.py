"""The terms from which the identified model is built.

A term is one unknown's share of every joint's torque, as a polynomial in (x, v, a, s): position
errors, velocities, accelerations and the signs of the velocities. All but friction come from a
Lagrangian, which ties the joints' equations together and so needs far fewer unknowns.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import combinations, combinations_with_replacement, permutations

import numpy as np

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.arrays import Array

Monomial = tuple[int, ...]
"""The indices of its factors in (x, v, a, s), sorted."""
Term = dict[tuple[int, Monomial], float]
"""The coefficient of each monomial in each joint's torque."""


@dataclass(frozen=True, eq=False)
class Terms:
    """Terms in groups: `tensor[joint, monomial of basis, term]`, and each group's terms.

    `groups[0]` is always used. Each of `chains` lists further groups, of which a prefix is used.
    """

    basis: PolynomialBasis
    tensor: Array
    groups: tuple[Array, ...]
    chains: tuple[tuple[int, ...], ...]


def _without(monomial: Monomial, factor: int) -> Monomial:
    at = monomial.index(factor)
    return monomial[:at] + monomial[at + 1 :]


def _euler_lagrange(lagrangian: Monomial, joints: int) -> Term:
    """Return d/dt ∂L/∂v − ∂L/∂x."""
    term: Term = defaultdict(float)
    for factor in lagrangian:
        rest = _without(lagrangian, factor)
        if factor < joints:
            term[factor, rest] -= 1
            continue
        for changing in rest:
            derived = tuple(sorted((*_without(rest, changing), changing + joints)))
            term[factor - joints, derived] += 1
    return term


def _potential(joints: int, degree: int) -> list[Term]:
    positions = combinations_with_replacement(range(joints), degree)
    return [_euler_lagrange(monomial, joints) for monomial in positions]


def _kinetic(joints: int, degree: int) -> list[Term]:
    return [
        _euler_lagrange(positions + velocities, joints)
        for positions in combinations_with_replacement(range(joints), degree)
        for velocities in combinations_with_replacement(range(joints, 2 * joints), 2)
    ]


def _linear(joints: int) -> list[Term]:
    own: list[Term] = [
        {(joint, monomial): 1.0}
        for joint in range(joints)
        for monomial in ((), (joints + joint,), (3 * joints + joint,))
    ]
    return own + _potential(joints, 2) + _kinetic(joints, 0)


def _unsymmetric(joints: int) -> list[Term]:
    """What belts, or torque constants that are off, add to the linear terms."""
    pairs = list(combinations(range(joints), 2))
    couplings = [(i, block * joints + j) for block in (0, 2) for i, j in pairs]
    couplings += [(i, joints + j) for i, j in permutations(range(joints), 2)]
    return [{(joint, (factor,)): 1.0} for joint, factor in couplings]


@cache
def terms_for(joints: int, most: int) -> Terms:
    """Return the terms for this many joints, in as high an order as `most` unknowns allow."""
    if joints == 1:
        drag: Term = {(0, (1, 1, 1)): 1.0}
        wanted = [
            [_potential(1, degree) for degree in range(3, 10)],
            [_kinetic(1, degree) for degree in range(1, 5)],
            [[drag]],
        ]
    else:
        orders = [_potential(joints, 3) + _kinetic(joints, 1), _potential(joints, 4)]
        if joints <= 4:
            orders += [_kinetic(joints, 2), _potential(joints, 5) + _kinetic(joints, 3)]
        if joints <= 3:
            orders += [_potential(joints, 6) + _kinetic(joints, 4)]
        wanted = [orders, [_unsymmetric(joints)]]
    terms = _linear(joints)
    groups, chains = [np.arange(len(terms))], []
    for chain in wanted:
        first, size = len(groups), len(groups[0])
        for group in chain:
            size += len(group)
            if size > most:
                break
            groups.append(len(terms) + np.arange(len(group)))
            terms += group
        chains.append(tuple(range(first, len(groups))))

    used = sorted({monomial for term in terms for _, monomial in term}, key=lambda m: (len(m), m))
    row = {monomial: k for k, monomial in enumerate(used)}
    tensor = np.zeros((joints, len(used), len(terms)))
    for k, term in enumerate(terms):
        for (joint, monomial), coefficient in term.items():
            tensor[joint, row[monomial], k] = coefficient
    exponents = [np.bincount(np.array(m, dtype=int), minlength=4 * joints) for m in used]
    basis = PolynomialBasis(np.array(exponents), np.ones(4 * joints))
    return Terms(basis, tensor, tuple(groups), tuple(chains))
