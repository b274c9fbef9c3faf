"""The policy as JSON, in a file or on a topic. docs/policy.md describes the format."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.arrays import Array
from radp_ros.atomic import write_atomically
from radp_ros.errors import InputError
from radp_ros.policy.documents import decode, encode, parse
from radp_ros.policy.domain import DataDomain
from radp_ros.policy.law import Law
from radp_ros.policy.metrics import Metrics
from radp_ros.policy.policy import MOST_POINTS, OperatingPoint, Policy
from radp_ros.policy.region import Region
from radp_ros.settings import Joint, column
from radp_ros.settings.parameter import parameters_of
from radp_ros.text import read_text

FORMAT_VERSION = 1
MOST_BYTES = 4_000_000
_MOST_TERMS = 2000
_HIGHEST_DEGREE = 12


def dumps(policy: Policy) -> str:
    """Return the policy's JSON, with one line for each part of a place."""
    document = encode(policy)
    points = [
        ",\n".join(
            f'   "{key}": {json.dumps(value, allow_nan=False)}' for key, value in point.items()
        )
        for point in document["places"]
    ]
    return (
        f'{{\n "format_version": {FORMAT_VERSION},\n "run": {json.dumps(policy.run)},\n'
        f' "serial": {policy.serial},\n "places": [\n  {{\n'
        + "\n  },\n  {\n".join(points)
        + "\n  }\n ]\n}\n"
    )


def loads(text: str) -> Policy:
    """Return the policy in `text`, or raise `InputError`."""
    document = parse(text, "The policy", MOST_BYTES)
    version = document.pop("format_version", None)
    if version is None:
        raise InputError("This is not a policy: it has no format_version.")
    if type(version) not in (int, float):
        raise InputError(f"The policy's format_version must be a number, not {repr(version)[:20]}.")
    if version != FORMAT_VERSION:
        raise InputError(
            f"The policy has format_version {repr(version)[:20]}, and this radp_ros reads "
            f"{FORMAT_VERSION}. A policy from a later release needs that release."
        )
    policy = decode(Policy, document, "policy")
    _require(0 < len(policy.points) <= MOST_POINTS, "policy.places", f"1 to {MOST_POINTS} places")
    names = [joint.name for joint in policy.point.joints]
    for index, point in enumerate(policy.points):
        where = f"policy.places[{index}]"
        same = bool(names) and [joint.name for joint in point.joints] == names
        _require(same, f"{where}.joints", "the same joints as every other place")
        _check_point(point, where)
    return policy


def load_policy(path: str | os.PathLike[str]) -> Policy:
    """Return the policy saved at `path`, or raise `InputError`."""
    text = read_text(Path(path), MOST_BYTES, "policy")
    try:
        return loads(text)
    except InputError as error:
        raise InputError(
            f"{path}: {error} Restore the file as it was written, or run `radp learn` again."
        ) from None


def save_policy(policy: Policy, path: str | os.PathLike[str]) -> None:
    """Write the policy so that an interruption leaves any earlier file whole."""
    write_atomically(Path(path), dumps(policy))


def misfit(policy: Policy, joints: Sequence[Joint]) -> str | None:
    """Return why the policy is not for these joints and this driver, or None if it is.

    Targets are not compared, since a policy may hold a place for each of several.
    """
    learned = [joint.name for joint in policy.point.joints]
    if learned != (names := [joint.name for joint in joints]):
        return f"it was learned for the joints {learned}, not {names}"
    for point in policy.points:
        for then, now in zip(point.joints, joints, strict=True):
            for field in ("scale", "sign", "disturbance"):
                if getattr(then, field) != getattr(now, field):
                    key = f"{now.name}.{parameters_of(Joint)[field].key}"
                    return (
                        f"it was learned with {key} = {getattr(then, field)}, "
                        f"not {getattr(now, field)}"
                    )
    return None


def _require(holds: object, where: str, wanted: str) -> None:
    if not holds:
        raise InputError(f"{where} must have {wanted}.")


def _check_shape(array: Array | None, shape: tuple[int, ...], where: str) -> None:
    _require(array is not None and array.shape == shape, where, f"the shape {shape}")


def _check_point(point: OperatingPoint, where: str) -> None:
    count = len(point.joints)
    lagging = any(joint.disturbance == "actuator" for joint in point.joints)
    _check_shape(point.centre, (count,), f"{where}.centre")
    _check_shape(point.holding_torque, (count,), f"{where}.holding_torque")
    inside = np.all(np.abs(point.holding_torque) <= column(point.joints, "max_effort"))
    _require(inside, f"{where}.holding_torque", "values inside the effort limit")
    parts = (point.holding_effort, point.region.virtual, point.region.weight)
    consistent = all((part is not None) == lagging for part in parts)
    _require(consistent, where, "an actuator's parts exactly if its disturbance is `actuator`")
    if lagging:
        _check_shape(point.holding_effort, (count,), f"{where}.holding_effort")
    for name in ("optimal", "robust"):
        _check_law(getattr(point, name), count, (3 if lagging else 2) * count, f"{where}.{name}")
    _check_region(point.region, count, f"{where}.region")
    _check_metrics(point.metrics, count, f"{where}.figures")


def _check_basis(basis: PolynomialBasis, states: int, where: str) -> None:
    _check_shape(basis.scale, (states,), f"{where}.scale")
    _require(basis.scale.min() > 1e-9, f"{where}.scale", "positive values")
    _check_shape(basis.exponents, (len(basis), states), f"{where}.exponents")
    sound = (
        basis.exponents.dtype.kind == "i"
        and len(basis) <= _MOST_TERMS
        and basis.exponents.min() >= 0
        and basis.exponents.sum(axis=1).min() >= 1
        and basis.degree <= _HIGHEST_DEGREE
    )
    wanted = f"at most {_MOST_TERMS} monomials of degree 1 to {_HIGHEST_DEGREE}"
    _require(sound, f"{where}.exponents", wanted)


def _check_domain(domain: DataDomain, count: int, where: str) -> None:
    _check_shape(domain.scale, (2 * count,), f"{where}.scale")
    sides = domain.support.shape[-1]
    _check_shape(domain.support, (count, sides), f"{where}.support")
    _require(sides in range(4, 257, 4), f"{where}.support", "a multiple of 4 sides, up to 256")
    sizes = np.concatenate([domain.scale, domain.support.ravel()])
    _require(sizes.min() > 1e-9 and sizes.max() < 1e6, where, "positive values below 1e6")


def _check_law(law: Law, count: int, states: int, where: str) -> None:
    _check_basis(law.basis, states, f"{where}.basis")
    _check_shape(law.weights, (len(law.basis), count), f"{where}.weights")
    _check_domain(law.domain, count, f"{where}.ground")
    if law.growth is not None:
        _check_shape(law.growth, (2, count), f"{where}.growth")


def _check_region(region: Region, count: int, where: str) -> None:
    _check_basis(region.basis, 2 * count, f"{where}.basis")
    _check_shape(region.weights, (len(region.basis),), f"{where}.weights")
    _check_domain(region.domain, count, f"{where}.ground")
    _require(region.level > 0, f"{where}.level", "a positive value")
    if region.radii is not None:
        plain = count == 1 and region.virtual is None
        fits = plain and region.radii.ndim == 1 and len(region.radii) > 0
        _require(fits, f"{where}.radii", "a list of values, for a single plain joint only")
    if region.virtual is not None:
        _check_law(region.virtual, count, 2 * count, f"{where}.virtual")
        _check_shape(region.weight, (count,), f"{where}.weight")


def _check_metrics(metrics: Metrics, count: int, where: str) -> None:
    for name, value in vars(metrics).items():
        if isinstance(value, np.ndarray):
            square = name in ("inertia", "damping", "stiffness")
            _check_shape(value, (count, count) if square else (count,), f"{where}.{name}")
    _require(metrics.rate > 0 and np.diag(metrics.inertia).min() > 0, where, "a rate and inertia")
    least = min(metrics.lag, metrics.velocity_filter, metrics.friction.min(), *metrics.residual)
    _require(least >= 0, where, "no negative lag, filter, friction or residual")
