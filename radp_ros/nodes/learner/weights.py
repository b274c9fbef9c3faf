"""A result's iterations, as messages."""

import array
import itertools
from collections.abc import Iterator

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from radp_ros.learning.arm.result import ArmResult
from radp_ros.learning.result import Result


def changes(result: Result | ArmResult) -> list[float]:
    """Return the relative change that each iteration made: of the weights, or an arm's gains."""
    if isinstance(result, Result):
        return [step.change for step in result.iterates]
    steps = itertools.pairwise(result.iterates)
    return [float(np.linalg.norm(new - old) / np.linalg.norm(new)) for old, new in steps]


def weight_messages(result: Result) -> Iterator[Float64MultiArray]:
    """Yield, for each iteration, the weights of V and of each joint's û by monomial."""
    names = [joint.name for joint in result.policy.point.joints]
    bases = result.policy_basis, result.value_basis
    terms = list(dict.fromkeys(tuple(row) for basis in bases for row in basis.exponents.tolist()))
    policy_columns, value_columns = (
        [terms.index(tuple(row)) for row in basis.exponents.tolist()] for basis in bases
    )
    policy_units, value_units = ((basis.scale**basis.exponents).prod(axis=1) for basis in bases)
    rows = ", ".join(["V", *(f"u {name}" for name in names)])
    columns = ", ".join(_monomial(term) for term in terms)
    for index, iterate in enumerate(result.iterates):
        table = np.zeros((1 + len(names), len(terms)))
        table[0, value_columns] = iterate.value_weights / value_units
        table[1:, policy_columns] = iterate.policy_weights.T / policy_units
        discount = f", discount {iterate.discount:.4g}" if iterate.discount else ""
        message = Float64MultiArray(data=array.array("d", table.ravel()))
        message.layout.dim = [
            MultiArrayDimension(label=f"iteration {index}{discount}", size=1, stride=table.size),
            MultiArrayDimension(label=rows, size=len(table), stride=table.size),
            MultiArrayDimension(label=columns, size=len(terms), stride=len(terms)),
        ]
        yield message


def _monomial(exponents: tuple[int, ...]) -> str:
    """Return a text such as `e1^2*v1`, with the joints counted from 1."""
    symbols = [f"{kind}{joint + 1}" for kind in "ev" for joint in range(len(exponents) // 2)]
    factors = zip(symbols, exponents, strict=True)
    return "*".join(s if power == 1 else f"{s}^{power}" for s, power in factors if power)
