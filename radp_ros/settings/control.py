"""The parameters of the phases and the guards."""

from dataclasses import dataclass

from radp_ros.settings.parameter import parameter


@dataclass(frozen=True)
class ControlSettings:
    """What the controller needs beyond the joints' own parameters."""

    autostart: bool = parameter("autostart", bool, "", "Begin without `radp/start`.", False)
    seed: int = parameter("seed", int, "", "Seed of the exploration signal.", 0, minimum=0)
    explore_seconds: float | None = parameter(
        "explore.seconds",
        float,
        "s",
        "The most exploration in one place, over all rounds. By default the first round ends "
        "when the region is covered, and only a failed check leads beyond 20 s.",
        None,
        minimum=1.0,
    )
    explore_rounds: int = parameter(
        "explore.rounds",
        int,
        "",
        "The most rounds of exploration in one place.",
        3,
        minimum=1,
        maximum=20,
    )
    measure_response: bool = parameter(
        "measure_response",
        bool,
        "",
        "Before a policy from a log first runs, measure the frequencies that the log did not "
        "excite. Set it to false only for joints that are known to be rigid.",
        True,
    )
    state_timeout: float | None = parameter(
        "state_timeout",
        float,
        "s",
        "With no new state for this long, `safe_effort` goes out. By default 0.08 s, or four "
        "periods if that is longer.",
        None,
        positive=True,
        maximum=10.0,
    )
    monitor_tolerance: float = parameter(
        "monitor.tolerance",
        float,
        "",
        "Multiplies the unexplained torque at which the monitor leaves `run` for `hold`. "
        "Raise it where the policy is meant to work against pushes or changing loads.",
        1.0,
        positive=True,
    )
