"""A law on lists of floats. For one joint near its target that is several times faster."""

from collections.abc import Callable

import numpy as np

from radp_ros.policy.law import Law

QuickLaw = Callable[[list[float]], list[float]]


def quick(law: Law) -> QuickLaw:
    def anywhere(state: list[float]) -> list[float]:
        return list(law(np.array(state)).tolist())

    if len(law.basis.scale) != 2 or law.growth is not None:
        return anywhere
    degree = law.basis.degree
    table = np.zeros((degree + 1, degree + 1))
    np.add.at(table, tuple(law.basis.exponents.T), law.weights[:, 0])
    rows = [table[k, : degree + 1 - k][::-1].tolist() for k in range(degree, -1, -1)]
    position_scale, speed_scale = law.basis.scale.tolist()
    # The largest ellipse in the data domain, where the law is the polynomial itself.
    width, height = (law.domain.scale * law.domain.support.min()).tolist()

    def near(state: list[float]) -> list[float]:
        error, speed = state
        if not (abs(error) < width and abs(speed) < height):
            return anywhere(state)
        if (error / width) ** 2 + (speed / height) ** 2 > 1:
            return anywhere(state)
        x, v, total = error / position_scale, speed / speed_scale, 0.0
        for row in rows:
            part = 0.0
            for weight in row:
                part = part * v + weight
            total = total * x + part
        return [total]

    return near
