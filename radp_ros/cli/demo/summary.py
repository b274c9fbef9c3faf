"""What the demo prints at its end: what was learned, and what it gained."""

from radp_ros.cli import arm_summary
from radp_ros.cli.summary import brief
from radp_ros.errors import NotLearnable
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.rollout import initial_law, papers_reach, policy_law
from radp_ros.sim.tracking import Tracked

_COSTLIER = "\nThat is more: the law that runs adds gain to tolerate hidden dynamics and lag."


def of_reach(settings: Settings, sim: SimSettings, policy: Policy) -> str:
    metrics = policy.point.metrics
    laws = initial_law(sim, settings), policy_law(policy)
    before, after = (papers_reach(sim, settings, law).cost for law in laws)
    return (
        f"Learned from {metrics.seconds:.3g} s of exploration, in {metrics.iterations} iterations."
        f"\n{brief(policy.point)}\n"
        f"Cost of the reach before learning: {_cost(before)}\n"
        f"Cost of the reach after learning:  {_cost(after)}"
    ) + (_COSTLIER if after > before else "")


def of_path(settings: Settings, sim: SimSettings, policy: Policy, ours: Tracked | None) -> str:
    """`ours` is the motion on a new path, if the nodes have followed one."""
    from radp_ros.report.arm import trials
    from radp_ros.report.arm.page import error_text

    law = policy.arm
    assert law is not None
    where = " sent on radp/joint_trajectory" if ours else ""
    try:
        ours = ours or trials.after(settings, sim, policy)
    except NotLearnable as error:
        return f"{arm_summary.brief(law)}\n\n{trials.not_followed(error)}"
    motions = {**trials.before(settings, sim, law, ours.path), trials.LEARNED: ours}
    width = max(map(len, motions))
    lines = (f"  {name:{width}}  {error_text(law.joints, m.rms)}" for name, m in motions.items())
    heading = f"RMS error on a new path of {ours.path.end:.0f} s{where}, at the same stiffness:"
    return "\n".join([arm_summary.brief(law), "", heading, *lines])


def _cost(cost: float) -> str:
    return "it diverges" if cost == float("inf") else f"{cost:.4g}"
