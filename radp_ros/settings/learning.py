"""The parameters of the two-loop scheme."""

from dataclasses import dataclass

from radp_ros.settings.parameter import parameter


@dataclass(frozen=True)
class LearningSettings:
    """How far the basis may grow. Several joints always use degree 2."""

    first_degree: int = parameter(
        "learning.first_degree",
        int,
        "",
        "Degree of V in the first basis tried.",
        2,
        minimum=2,
        maximum=10,
    )
    last_degree: int = parameter(
        "learning.last_degree",
        int,
        "",
        "Degree of V at which growth stops.",
        8,
        minimum=2,
        maximum=10,
    )
    residual: float = parameter(
        "learning.residual",
        float,
        "",
        "The basis grows while the rows' relative residual is above this.",
        0.0003,
        positive=True,
    )
