"""What the arm must not touch while it explores or moves to a target."""

from dataclasses import dataclass

from radp_ros.errors import InputError
from radp_ros.settings.parameter import parameter


@dataclass(frozen=True)
class SceneSettings:
    """The obstacles, in the URDF's root frame, and how far to keep from them."""

    floor: float | None = parameter(
        "scene.floor",
        float,
        "m",
        "Height of a floor or table top in the URDF's root frame. By default there is none.",
        None,
    )
    boxes: tuple[float, ...] = parameter(
        "scene.boxes",
        tuple,
        "m",
        "Boxes to keep clear of. Six numbers each: the centre in the URDF's root frame, and the "
        "sides along its axes.",
        (),
    )
    srdf_file: str = parameter(
        "scene.srdf_file",
        str,
        "",
        "An SRDF, relative to the configuration, whose `disable_collisions` pairs are not checked.",
        "",
    )
    clearance: float = parameter(
        "scene.clearance",
        float,
        "m",
        "Distance to keep from the floor and the boxes, beyond what the tracking error may use.",
        0.02,
        minimum=0.0,
    )
    tracking_error: float = parameter(
        "scene.tracking_error",
        float,
        "rad",
        "A checked path is free of collisions even if every joint is this far off it.",
        0.03,
        minimum=0.0,
        maximum=0.5,
    )

    def __post_init__(self) -> None:
        if len(self.boxes) % 6:
            raise InputError(
                f"`scene.boxes` has {len(self.boxes)} numbers. It needs six for each box: the "
                "centre's x, y and z, and the three sides."
            )
        for index, side in enumerate(self.boxes):
            if index % 6 >= 3 and side <= 0:
                raise InputError(
                    f"Box {index // 6 + 1} of `scene.boxes` has a side of {side:g} m. The last "
                    "three of its six numbers are its sides, and must be positive."
                )
