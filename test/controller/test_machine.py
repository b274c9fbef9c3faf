"""Every state against every event, as the table in the docs has it."""

import dataclasses
import math
from pathlib import Path

import pytest
from controller.rigs import RIG, in_phase, plain, reaches, started

from radp_ros.control.estimation.states import Reading
from radp_ros.control.messages import Fault
from radp_ros.sim.loop import Loop

EVENTS = {
    "start": lambda loop: loop.controller.start(loop.time),
    "relearn": lambda loop: loop.controller.relearn(loop.time),
    "stop": lambda loop: loop.controller.stop(loop.time),
    "release": lambda loop: loop.controller.release(loop.time),
    "new target": lambda loop: loop.controller.set_target({"elbow": 0.9}, loop.time),
    "fault": lambda loop: loop.controller.trip(Fault("another publisher"), loop.time),
    "bad state": lambda loop: loop.controller.on_state(
        Reading(1, ["elbow"], [math.nan]), loop.time
    ),
    "time passes": lambda loop: loop.run(1.2),
}
WAYS = {"Stopped": "stop", "Releasing": "release", "Faulted": "fault", "Blind": "bad state"}


def documented():
    lines = (Path(__file__).parents[2] / "docs/phases.md").read_text("utf-8").splitlines()
    first = next(index for index, line in enumerate(lines) if line.startswith("| State |"))
    table = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines[first:][:8]]
    return {row[0]: dict(zip(table[0][1:], row[1:], strict=True)) for row in table[2:]}


def in_state(state):
    if state == "Idle":
        loop = Loop(*plain(gravity=0.0))
        loop.run(0.2)
        return loop
    loop = in_phase("approach")
    if state in WAYS:
        EVENTS[WAYS[state]](loop)
    return loop


def state_of(loop):
    return type(loop.controller.machine).__name__


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("state", ["Idle", "Active", *WAYS])
def test_every_state_against_every_event(state, event):
    loop, expected = in_state(state), documented()[state][event]
    assert state_of(loop) == state
    reply = EVENTS[event](loop)
    assert state_of(loop) == (state if expected == "–" else expected)
    assert getattr(reply, "ok", True) == (expected != "–")


def test_stop_during_a_release_holds_as_it_says():
    loop = reaches(started(*plain({"safe_effort": 0.0}, **RIG)), "explore")
    loop.controller.release(loop.time)
    loop.run(0.2)
    assert "Holding" in loop.controller.stop(loop.time).message
    loop.run(2.5)
    assert loop.status.phase == "hold" and abs(loop.rig.position[0] - 0.785) < 0.2


def test_stop_during_a_release_from_a_fault_keeps_the_fault():
    loop = in_state("Faulted")
    loop.controller.release(loop.time)
    loop.controller.stop(loop.time)
    assert state_of(loop) == "Faulted" and loop.status.cause == "another publisher"


@pytest.mark.parametrize(("cost", "explorations"), [(100.0, 1), (1e9, 2)])
def test_after_a_refusal_a_new_cost_is_solved_from_the_same_samples(cost, explorations):
    loop, joint = in_phase("solve"), plain()[0].joints[0]
    loop.controller.retune([dataclasses.replace(joint, cost_position=1e9)], loop.time)
    reaches(loop, "hold")
    loop.controller.retune([dataclasses.replace(joint, cost_position=cost)], loop.time)
    assert loop.controller.start(loop.time).ok
    reaches(loop, "run", "explore").step()
    assert loop.trace().phases.count("explore") == explorations
