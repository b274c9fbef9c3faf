"""A described arm obeys the same table of states and events as a single joint."""

import math

import pytest
from arm_control.three_axis import WORKSPACE, configured, travel
from controller.test_machine import EVENTS, WAYS, documented, state_of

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
