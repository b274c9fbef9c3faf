"""A described arm obeys the same table of states and events as a single joint."""

import math

import pytest
from arm_control.three_axis import WORKSPACE, configured, running, send, travel
from controller.rigs import reaches
from controller.test_machine import EVENTS, WAYS, documented, state_of
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.limits import limits_passed
from radp_ros.control.estimation.states import Reading
from radp_ros.sim.loop import Loop

ARM_EVENTS = EVENTS | {
    "guide": lambda loop: loop.controller.guide(loop.time),
    "bad state": lambda loop: loop.controller.on_state(
        Reading(1, list(WORKSPACE), [math.nan] * 3), loop.time
    ),
}


@pytest.mark.parametrize("event", ARM_EVENTS)
@pytest.mark.parametrize("state", ["Idle", "Active", *WAYS])
def test_every_state_against_every_event(state, event):
    loop = Loop(*configured())
    loop.run(0.1)
    if state != "Idle":
        assert loop.start()
        loop.run(0.1)
    if state in WAYS:
        ARM_EVENTS[WAYS[state]](loop)
    expected = documented()[state]["relearn" if event == "guide" else event]
    reply = ARM_EVENTS[event](loop)
    assert state_of(loop) == (state if expected == "–" else expected)
    assert getattr(reply, "ok", True) == (expected != "–")
    loop.run(0.1)
    assert loop.command is None or travel(loop).max() < 0.1


def gap(loop):
    loop.driver = lambda reading: []
    loop.run(0.1)
    loop.driver = lambda reading: [reading]
    loop.run(0.05)


CALLS = {
    **{name: ARM_EVENTS[name] for name in ("start", "relearn", "stop", "guide", "fault")},
    "release": lambda loop: (EVENTS["release"](loop), loop.run(0.2), EVENTS["stop"](loop)),
    "weigh": lambda loop: loop.controller.weigh(loop.time),
    "preview": lambda loop: loop.controller.preview(loop.time),
    "target": lambda loop: loop.controller.set_target({"waist": -0.3}, loop.time),
    "trajectory": lambda loop: send(loop, [0.4, 0.3, 0.9], pace=0.2),
    "load": lambda loop: loop.status.cause.startswith("guided") or loop.rig.carry(1.0),
    "gap": gap,
}


@settings(max_examples=5)
@given(st.lists(st.tuples(st.sampled_from(list(CALLS)), st.floats(0, 0.4)), min_size=4, max_size=7))
def test_no_sequence_of_calls_drops_the_arm_or_keeps_it_from_running_again(calls):
    loop = running()
    for call, pause in calls:
        CALLS[call](loop)
        loop.run(pause)
    loop.controller.stop(loop.time)
    loop.run(0.5)
    assert loop.start() and reaches(loop, "run", within=5.0), calls
    assert not limits_passed(loop.trace(), loop.controller.settings) and travel(loop).max() < 0.7
