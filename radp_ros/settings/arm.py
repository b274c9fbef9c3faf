"""The parameters of an arm with a description."""

from dataclasses import dataclass

from radp_ros.settings.parameter import parameter


@dataclass(frozen=True)
class ArmSettings:
    """Where the URDF comes from, and what it cannot say."""

    description_topic: str = parameter(
        "description_topic",
        str,
        "",
        "A transient-local std_msgs/String topic with the URDF, such as `robot_description`. With "
        "a description, each joint needs only its `workspace`.",
        "",
    )
    description_file: str = parameter(
        "description_file",
        str,
        "",
        "Or a URDF file, relative to the configuration. Its masses and meshes may be missing.",
        "",
    )
    gravity_compensated: bool | None = parameter(
        "gravity_compensated",
        bool,
        "",
        "True where the driver carries the arm's weight. By default false, but the hardware launch "
        "makes you choose. Motion that contradicts it is a fault. From a log, the data decide.",
        None,
    )
    gravity: tuple[float, ...] = parameter(
        "gravity",
        tuple,
        "m/s²",
        "Gravity in the URDF's root frame, for the first command on a tilted base.",
        (0.0, 0.0, -9.81),
    )
    payload_max: float = parameter(
        "payload.max",
        float,
        "kg",
        "The heaviest payload to adapt to. With 0, any new load is a collision.",
        0.0,
        minimum=0.0,
    )
    from_job: bool = parameter(
        "learning.from_job",
        bool,
        "",
        "Never explore. Follow trajectories under the initial gains and the URDF's masses, and "
        "learn from them.",
        False,
    )
    job_signal: bool = parameter(
        "learning.job_signal",
        bool,
        "",
        "While learning from the job, add a random 2 % of the effort limit, so that the margins "
        "are measured at high frequencies too.",
        False,
    )
    refit: bool = parameter(
        "learning.refit",
        bool,
        "",
        "Keep learning in `run`. A refit replaces the policy only if it passes every check and "
        "predicts fresh motion better.",
        False,
    )
