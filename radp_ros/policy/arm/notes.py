"""What a user must be told about an arm's law, in plain sentences."""

from collections.abc import Sequence

from radp_ros.arrays import Array
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.shaping import shaping_notes
from radp_ros.text import quoted


def unexcited(names: Sequence[str], excited: Array) -> str:
    """Return the joints and directions that were not excited, in words; empty if none."""
    words = {(0, 0): "", (0, 1): " downward", (1, 0): " upward"}
    pairs = zip(names, map(tuple, excited.tolist()), strict=True)
    return ", ".join(quoted(name) + words[moved] for name, moved in pairs if moved in words)


def notes(law: ArmLaw) -> list[str]:
    names, metrics, found = law.model.names, law.metrics, []
    if left_out := unexcited(names, metrics.excited):
        found.append(f"The motion left out {left_out}. Friction and inertia there are guesses.")
    if metrics.kept_initial:
        found.append(
            "The feed-forward is learned, but the feedback keeps the bandwidth of the initial "
            f"gains. Its margins are claimed only up to {law.shaping.measured_to.min():.2g} Hz. "
            "For the optimal gains, let the job move every joint with learning.job_signal on, "
            "or explore."
        )
        return found
    return found + shaping_notes(law.shaping, names)
