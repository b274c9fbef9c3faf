"""Each arm learns its workspace, and follows new paths beside its peers.

One arm alone: `python -m benchmarks.tracking.tracking Panda ["no masses"] [PATHS]`.
"""

import itertools
import sys
from dataclasses import dataclass, replace

import numpy as np

from benchmarks import page, workers
from benchmarks.arms.robots import linear_ratios
from benchmarks.tracking import other_laws
from benchmarks.tracking.arms import ROBOTS, VARIANTS, arm_case, running, workspace
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable
from radp_ros.planning.trajectory import Trajectory
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.settings import Joint, Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.arm import Arm
from radp_ros.sim.loop import Loop
from radp_ros.sim.tracking import (
    Tracked,
    as_stiff_as,
    random_poses,
    through,
    under_controller,
    under_pid,
)

PATHS = 10
_OURS, _PID, _URDF, _TUNED, _TRUE = "Ours", "PID", "PID and URDF", "Tuned PID", "True model"
_SMOOTH, _STIFF = "True but for Stribeck", "Ours, retuned"
_COMPARED = (_PID, _URDF, _TUNED, _OURS, _STIFF, _SMOOTH, _TRUE)


@dataclass(frozen=True)
class Trial:
    """`errors` are RMS in rad, by controller. `margin` is exploration's least to the workspace."""

    explored: float
    margin: float
    cost: float
    errors: dict[str, float]
    stiffer: float


def trial(name: str, variant: str, count: int = PATHS) -> Trial | str:
    """Return the figures, or why there are none."""
    try:
        return _trial(*arm_case(name, variant), count, tune=variant == VARIANTS[0])
    except NotLearnable as error:
        return f"{error.check}: {error.message}"


def _trial(settings: Settings, sim: SimSettings, count: int, tune: bool) -> Trial:
    loop = running(Loop(settings, sim))
    law = loop.controller.policy.arm
    trace, (lower, upper) = loop.trace(), workspace(settings)
    exploring = trace.position[trace.phase == "explore"]
    stops = np.vstack([loop.status.target, random_poses(lower, upper, count, 1)])
    paths = [through(settings, np.array(pair), dwell=0.3) for pair in itertools.pairwise(stops)]
    errors = {_OURS: rms([under_controller(loop, settings, path) for path in paths])}
    others = {_PID: as_stiff_as(law), _TRUE: other_laws.true_model(law, settings, sim)}
    others[_SMOOTH] = other_laws.true_model(law, settings, replace(sim, stiction=0.0))
    stiffer = np.nan
    if tune:
        others[_URDF] = other_laws.with_urdf(law, settings, sim)
        others[_TUNED] = other_laws.tuned(law, settings, sim, paths)
        kp = [others[peer].gain(law.target).diagonal() for peer in (_TUNED, _PID)]
        stiffer = float(np.median(kp[0] / kp[1]))
        errors[_STIFF] = _retuned(loop, kp[0], paths)
    for peer, pid in others.items():
        errors[peer] = rms([under_pid(sim, settings, pid, path) for path in paths])
    margin = min((exploring - lower).min(), (upper - exploring).min())
    return Trial(len(exploring) / sim.rate, margin, feedback_cost(law, sim), errors, stiffer)


def _retuned(loop: Loop, kp: Array, paths: list[Trajectory]) -> float:
    """Return our error once the cost asks for these gains. It is solved from the same motion."""
    controller, before = loop.controller, loop.controller.policy
    settings = controller.settings
    controller.retune(
        [
            replace(joint, cost_position=gain**2, derived=_given(joint))
            for joint, gain in zip(settings.joints, kp.tolist(), strict=True)
        ],
        loop.time,
    )
    if not loop.run_until(lambda: controller.policy is not before, 3.0):
        return np.nan
    back = np.array([loop.status.target, paths[0].sample(0.0).position])
    under_controller(loop, settings, through(settings, back, dwell=1.0))
    return rms([under_controller(loop, settings, path) for path in paths])


def _given(joint: Joint) -> tuple[str, ...]:
    return tuple(field for field in joint.derived if field != "cost_position")


def rms(motions: list[Tracked]) -> float:
    return float(np.sqrt(np.mean(np.vstack([motion.error for motion in motions]) ** 2)))


def feedback_cost(law: ArmLaw, sim: SimSettings) -> float:
    """Return the largest cost of the gains that run over Riccati's on the true arm, at 20 poses."""
    settings = Settings(law.joints)
    arm = Arm(sim, settings.names)
    return max(
        linear_ratios(arm.linearised(pose), settings, law.gain(pose, filtered=True))[0]
        for pose in random_poses(law.lower, law.upper, 20, 2)
    )


def table(cases: list[tuple[str, str]], trials: list[Trial | str]) -> str:
    """Return one table of the aims, and one of the other peers. A missed aim is bold."""
    aims: list[list[object]] = []
    others: list[list[object]] = []
    for (name, variant), one in zip(cases, trials, strict=True):
        if isinstance(one, str):
            aims.append([name, variant, f"**not learned** ({one})"])
            continue
        shown = {peer: f"{1e3 * error:.3g}" for peer, error in one.errors.items()}
        ours = one.errors[_OURS]
        better = one.errors[_PID] / ours
        worse = (ours / one.errors[peer] for peer in (_SMOOTH, _TRUE))
        aims.append(
            [
                *(name, variant, _aim(f"{one.explored:.1f}", one.explored <= 30)),
                _aim(f"{one.margin:.2f}", one.margin >= 0),
                *(shown[_OURS], _aim(f"{better:.1f}", better > 10)),
                *(_aim(f"{factor:.2f}", factor <= 2) for factor in worse),
                _aim(page.ratio(one.cost), one.cost <= 1.02),
            ]
        )
        if _TUNED in shown:
            shown[_TUNED] += f" ({one.stiffer:.1f} × kp)"
            others.append([name, *(shown[peer] for peer in _COMPARED)])
    header = [
        *("Arm", "Case", "Motion (s)", "Margin (rad)", "Our error (mrad)", "PID / ours"),
        *("Ours / true but for Stribeck", "Ours / true model", "Cost ratio"),
    ]
    return f"{page.table(header, aims)}\n\n{page.table(['Error (mrad)', *_COMPARED], others)}"


def _aim(figure: str, met: bool) -> str:
    return figure if met else f"**{figure}**"


def section() -> str:
    cases = [(name, variant) for variant in VARIANTS for name in ROBOTS]
    return table(cases, workers.each(trial, cases))


if __name__ == "__main__":
    arm, variant, count = (*sys.argv[1:], *("UR5", VARIANTS[0], "3")[len(sys.argv) - 1 :])
    print(table([(arm, variant)], [trial(arm, variant, int(count))]))
