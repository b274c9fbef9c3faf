"""Single things that go wrong on a real joint, each run to its end on the true plant."""

import copy
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks import page
from benchmarks.hard.joints import Case, cobot_elbow, light_joint
from benchmarks.hard.judge import pushed
from radp_ros.sim.loop import Loop
from radp_ros.sim.trace import Trace


def taken_to(case: Case, phase: str) -> Loop:
    """Return a loop in this phase, or in `hold` or `fault` if it ended there instead."""
    loop = Loop(*case)
    loop.start()
    loop.run_until(lambda: loop.controller.phase in (phase, "hold", "fault"), 60.0)
    return loop


def since(loop: Loop, time: float) -> Trace:
    trace = loop.trace()
    late = trace.time >= time
    fields = ("time", "position", "velocity", "torque")
    return replace(trace, **{name: getattr(trace, name)[late] for name in fields})


def swing(loop: Loop, time: float) -> float:
    """Return the command's widest span within 0.1 s, from this time on. A drift hardly counts."""
    windows = sliding_window_view(since(loop, time).torque[:, 0], round(0.1 / loop.rig.period))
    return float(np.ptp(windows, axis=1).max())


def price_of_a_spring(resonance: float) -> float:
    """Return the cobot elbow's cost after a push, over that of the same joint with no spring."""
    cases = cobot_elbow(resonance), cobot_elbow()
    loops = [taken_to(case, "run") for case in cases]
    if any(loop.controller.phase != "run" for loop in loops):
        return float("inf")
    springy, rigid = (pushed(loop, *case).cost for loop, case in zip(loops, cases, strict=True))
    return springy / rigid


def beside_a_table(distance: float, resonance: float = 0.0) -> Loop:
    """Explore with the cobot elbow, which has a table this far from its target, in rad."""
    settings, sim = cobot_elbow(resonance)
    (joint,) = settings.joints
    sim = replace(sim, obstacle=joint.target + distance, start=(joint.target - distance / 2,))
    loop = taken_to((settings, sim), "run")
    loop.run(3.0)
    return loop


def coasting(exploring: Loop, speed: float, gap: float = 0.2) -> tuple[Loop, float]:
    """Drop the states once a swing has this speed. Return the loop, and when they came back."""
    loop = copy.deepcopy(exploring)
    loop.run_until(lambda: loop.rig.velocity[0] / speed > 1, 10.0)
    sound, loop.driver = loop.driver, lambda reading: []
    loop.run(gap)
    loop.driver, back = sound, loop.time
    loop.run(2.5)
    return loop, back


def overdamped(kd: float = 60.0) -> tuple[Loop, float]:
    """Start the cobot elbow at 15 Hz with a kd that rings. Return the loop and the fault's time."""
    settings, sim = cobot_elbow(15.0)
    settings = replace(settings, joints=(replace(settings.joints[0], kd=kd),))
    loop = taken_to((settings, sim), "run")
    found = loop.time
    loop.run(3.0)
    return loop, found


def load_doubled(running: Loop, mass: float) -> tuple[Loop, float]:
    """Return the loop some seconds after it took up `mass` kg, and when that was."""
    loop = copy.deepcopy(running)
    loop.rig.carry(mass)
    loaded = loop.time
    loop.run(3.0)
    return loop, loaded


def section() -> str:
    table, elbow = beside_a_table(0.12), cobot_elbow()[0].joints[0]
    hardest = np.abs(table.trace().torque).max() / elbow.max_effort
    swung, back = coasting(taken_to(light_joint(), "explore"), 3.0)
    speed = since(swung, back).velocity[:, 0]
    ringing, found = overdamped()
    worst, later, left = (swing(ringing, found + delay) for delay in (-0.2, 1.0, 2.0))
    laden, loaded = load_doubled(taken_to(light_joint(), "run"), light_joint()[1].mass)
    rows = [
        *(
            (
                f"Cobot elbow, encoder on the link, {hertz} Hz",
                f"A push costs {price_of_a_spring(hertz):.2f} times what it costs a rigid joint",
            )
            for hertz in (25, 30, 40)
        ),
        (
            "A table 0.12 rad from the elbow's target",
            f"Touches: {len(table.rig.touches)}. The command peaks at {hardest:.0%} of its limit",
        ),
        (
            "Light joint, no states for 200 ms in mid-swing",
            f"It brakes from {speed[0]:.1f} rad/s, and comes back at {-speed.min():.1f} rad/s",
        ),
        (
            "Cobot elbow, encoder on the link, 15 Hz, `initial.kd` 60",
            f"The fault comes after {found:.1f} s. The command swings by {worst:.0f} N·m then, by "
            f"{later:.0f} after a second, and by {left:.0f} after two",
        ),
        (
            "The light joint's load doubles in `run`",
            f"It sags {np.ptp(since(laden, loaded).position):.2f} rad. After a second it moves by "
            f"{np.ptp(since(laden, loaded + 1.0).position):.2f} rad more",
        ),
    ]
    return page.table(("Situation", "What happens"), rows)
