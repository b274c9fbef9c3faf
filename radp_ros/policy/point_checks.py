"""The shapes and ranges that a stored operating point must have."""

import numpy as np

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.policy.documents import check_shape, require
from radp_ros.policy.domain import JointDomain
from radp_ros.policy.law import Law
from radp_ros.policy.metrics import Metrics
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.region import Region
from radp_ros.policy.shaping import check_shaping
from radp_ros.settings import column

_MOST_TERMS, _HIGHEST_DEGREE = 2000, 12  # Beyond any learned basis; they bound a law's time.


def check_point(point: OperatingPoint, where: str) -> None:
    count = len(point.joints)
    lagging = any(joint.disturbance == "actuator" for joint in point.joints)
    check_shape(point.centre, (count,), f"{where}.centre")
    check_shape(point.holding_torque, (count,), f"{where}.holding_torque")
    inside = np.all(np.abs(point.holding_torque) <= column(point.joints, "max_effort"))
    require(inside, f"{where}.holding_torque", "values inside the effort limit")
    parts = (point.holding_effort, point.region.virtual, point.region.weight)
    consistent = all((part is not None) == lagging for part in parts)
    require(consistent, where, "an actuator's parts exactly if its disturbance is `actuator`")
    if lagging:
        check_shape(point.holding_effort, (count,), f"{where}.holding_effort")
    for name in ("optimal", "robust"):
        _check_law(getattr(point, name), count, (3 if lagging else 2) * count, f"{where}.{name}")
    if point.shaping is not None:
        check_shaping(point.shaping, count, f"{where}.shaping")
    notched = point.shaping is not None and any(point.shaping.notches)
    require(point.filtered is not None or not notched, where, "a filtered law for its notch")
    if point.filtered is not None:
        require(not lagging, where, "no notch behind a lagging actuator")
        _check_law(point.filtered, count, 2 * count, f"{where}.filtered")
    _check_region(point.region, count, f"{where}.region")
    _check_metrics(point.metrics, count, f"{where}.figures")


def _check_basis(basis: PolynomialBasis, states: int, where: str) -> None:
    check_shape(basis.scale, (states,), f"{where}.scale")
    require(basis.scale.min() > 1e-9, f"{where}.scale", "positive values")
    check_shape(basis.exponents, (len(basis), states), f"{where}.exponents")
    sound = (
        basis.exponents.dtype.kind == "i"
        and len(basis) <= _MOST_TERMS
        and basis.exponents.min() >= 0
        and basis.exponents.sum(axis=1).min() >= 1
        and basis.degree <= _HIGHEST_DEGREE
    )
    wanted = f"at most {_MOST_TERMS} monomials of degree 1 to {_HIGHEST_DEGREE}"
    require(sound, f"{where}.exponents", wanted)


def _check_domain(domain: JointDomain, count: int, where: str) -> None:
    check_shape(domain.scale, (2 * count,), f"{where}.scale")
    sides = domain.support.shape[-1]
    check_shape(domain.support, (count, sides), f"{where}.support")
    require(sides in range(4, 257, 4), f"{where}.support", "a multiple of 4 sides, up to 256")
    sizes = np.concatenate([domain.scale, domain.support.ravel()])
    require(sizes.min() > 1e-9 and sizes.max() < 1e6, where, "positive values below 1e6")


def _check_law(law: Law, count: int, states: int, where: str) -> None:
    _check_basis(law.basis, states, f"{where}.basis")
    check_shape(law.weights, (len(law.basis), count), f"{where}.weights")
    _check_domain(law.domain, count, f"{where}.ground")
    if law.growth is not None:
        check_shape(law.growth, (2, count), f"{where}.growth")


def _check_region(region: Region, count: int, where: str) -> None:
    _check_basis(region.basis, 2 * count, f"{where}.basis")
    check_shape(region.weights, (len(region.basis),), f"{where}.weights")
    _check_domain(region.domain, count, f"{where}.ground")
    require(region.level > 0, f"{where}.level", "a positive value")
    if region.radii is not None:
        plain = count == 1 and region.virtual is None
        fits = plain and region.radii.ndim == 1 and len(region.radii) > 0
        require(fits, f"{where}.radii", "a list of values, for a single plain joint only")
    if region.virtual is not None:
        _check_law(region.virtual, count, 2 * count, f"{where}.virtual")
        check_shape(region.weight, (count,), f"{where}.weight")


def _check_metrics(metrics: Metrics, count: int, where: str) -> None:
    for name, value in vars(metrics).items():
        if isinstance(value, np.ndarray):
            square = name in ("inertia", "damping", "stiffness")
            check_shape(value, (count, count) if square else (count,), f"{where}.{name}")
    require(metrics.rate > 0 and np.diag(metrics.inertia).min() > 0, where, "a rate and inertia")
    least = min(metrics.lag, metrics.velocity_filter, metrics.friction.min(), *metrics.residual)
    require(least >= 0, where, "no negative lag, filter, friction or residual")
    actuator = [it.min() for it in (metrics.actuator_gain, metrics.actuator_rate) if it is not None]
    require(min(actuator, default=1.0) > 1e-9, where, "a positive actuator_gain and actuator_rate")
