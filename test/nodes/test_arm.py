"""An arm with a description, over real nodes in lockstep: two joints of the six-joint preset."""

import json
import re

import numpy as np
import pytest
from nodes import hardware
from std_msgs.msg import String

from benchmarks.graph import CONTROLLER, LEARNER, WATCHDOG
from radp_ros import load_policy
from radp_ros.logs.recorder import Recorder
from radp_ros.nodes.common import topics
from radp_ros.resources import shared_file

pytest.importorskip("pinocchio")
pytest.importorskip("mujoco")

from benchmarks.speed.messages import planned
from benchmarks.speed.node_tracking import Client, follow_both
from radp_ros.planning.request import MAX_POINTS

VALUES = {
    "joints": ["shoulder", "elbow"],
    "description_topic": "robot_description",
    "sim.model": str(shared_file("config/six_axis.urdf")),
    "shoulder.workspace.lower": -0.5,
    "shoulder.workspace.upper": 0.7,
    "elbow.workspace.lower": 0.4,
    "elbow.workspace.upper": 1.7,
    "sim.rate": 200.0,
    "sim.lockstep": True,
    "sim.mass_error": 0.2,
    "sim.rotor_inertia": 0.3,
    "sim.friction.coulomb": 0.5,
    "sim.friction.viscous": 1.5,
    "sim.encoder_bits": 17,
}
BOX = [-0.8, 0.0, 0.2, 0.1, 0.2, 0.4]


def test_from_the_preview_through_a_restart_to_a_cells_work(graph, stepped):
    """One exploration serves all, since it is most of the time."""
    values = {**VALUES, "payload.max": 2.0, "scene.boxes": BOX, "explore.seconds": 15.0}
    nodes = graph.start_all({**values, "watchdog_timeout": 600.0}, CONTROLLER, LEARNER, WATCHDOG)
    for name in (CONTROLLER, LEARNER, WATCHDOG):
        graph.says(name, "Waiting for the URDF on")
    check_the_preview_shows_the_path_that_is_then_explored(graph, plant := stepped(values))
    graph.end(*nodes)
    plant.check_limits()

    plant, saved = stepped(values), str(graph.output / "policy.json")
    graph.start(CONTROLLER, {**values, "policy_file": saved, "autostart": True})
    plant.reach("run")
    errors = follow_both(graph, plant, legs=1)
    assert errors.met and "explore" not in plant.phases, errors
    check_the_watchdog_is_told_the_torque_that_holds_this_pose(graph, plant)
    check_a_refused_trajectory_is_explained_and_moves_nothing(graph, plant)
    check_the_longest_trajectory_is_followed_and_a_longer_refused(graph, plant)
    check_a_payload_is_published_and_weighed(graph, plant)
    check_a_push_is_published_and_stops_the_arm(graph, plant)
    check_a_guided_arm_goes_with_the_hand_and_tells_where(graph, plant)


def check_the_preview_shows_the_path_that_is_then_explored(graph, plant):
    shown = graph.collect(topics.MARKERS)
    graph.until(lambda: shown, "the obstacles")
    (box,) = shown[0].markers
    centre, sides = box.pose.position, box.scale
    assert [centre.x, centre.y, centre.z, sides.x, sides.y, sides.z] == BOX
    assert box.header.frame_id == plant.settings.description.root

    plant.run(0.2)
    assert "`run`" in plant.call(topics.WEIGH).message
    assert plant.call(topics.PREVIEW).success
    graph.until(lambda: len(shown) == 2 and (graph.output / "preview.html").exists(), "the path")
    assert not plant.torques
    hardware.await_driver(graph)
    assert plant.call(topics.START).success
    plant.reach("run")
    # Both joints turn about y, so the elbow's place gives the shoulder's angle.
    poses = next(marker for marker in shown[1].markers if marker.ns == "poses")
    chain = np.array([(p.x, p.z) for p in poses.points]).reshape(20, -1, 2, 2)
    upper_arm = next(s for s in chain.transpose(1, 0, 2, 3) if np.ptp(s[:, 1], axis=0).any())
    drawn = np.arctan2(*(upper_arm[:, 1] - upper_arm[:, 0]).T)
    explored = np.array(plant.positions)[:, 0]
    assert explored.min() - 0.03 < drawn.min() < drawn.max() - 0.5 < explored.max() + 0.03 - 0.5


def check_the_watchdog_is_told_the_torque_that_holds_this_pose(graph, plant):
    beats = graph.collect(topics.HEARTBEAT)
    graph.until(lambda: beats, "a heartbeat")
    holding = plant.plant.mechanics.holding_torque(plant.plant.position.tolist())
    told = json.loads(beats[-1].data)["safe_effort"]
    assert told == pytest.approx(holding, abs=VALUES["sim.friction.coulomb"])


def check_a_refused_trajectory_is_explained_and_moves_nothing(graph, plant):
    client, rest = Client(graph, plant), plant.plant.position
    message = planned(plant.settings.names, client.path(1, seed=3))
    message.points[-1].positions[1] = 2.5
    client.send(message)
    plant.run_until(lambda: "refused" in graph.health(CONTROLLER).message)
    assert "elbow" in graph.health(CONTROLLER).message
    assert plant.phase == "run" and plant.error(rest) < 0.002


def check_the_longest_trajectory_is_followed_and_a_longer_refused(graph, plant):
    client, errors = Client(graph, plant), graph.collect(topics.PLOT_ERROR)
    path = client.path(1, seed=1)
    message = planned(plant.settings.names, path, points=MAX_POINTS)
    client.send(message)
    plant.run_until(lambda: errors and plant.error(path.sample(path.end).position) < 0.001)
    assert 0 < max(error.data for error in errors) < 20
    message.points.append(message.points[-1])
    client.send(message)
    plant.run_until(lambda: "10,001 points" in graph.health(CONTROLLER).message)


def check_a_payload_is_published_and_weighed(graph, plant):
    payloads = graph.collect(topics.PAYLOAD)
    plant.plant.carry(1.0)
    plant.run(2.0)
    reply = plant.call(topics.WEIGH)
    assert reply.success, reply.message
    mass = float(re.search(r"([\d.]+) kg", reply.message)[1])
    assert mass > 0.5
    plant.run_until(lambda: payloads and abs(payloads[-1].inertia.m - mass) < 0.02)
    assert payloads[-1].header.frame_id == plant.settings.description.joint("elbow").child
    assert plant.phase == "run"


def check_a_push_is_published_and_stops_the_arm(graph, plant):
    torques = graph.collect(topics.EXTERNAL_TORQUE)
    plant.run_until(lambda: torques)
    assert torques[-1].name == ["shoulder", "elbow"] and np.abs(torques[-1].effort).max() < 2
    plant.plant.push([-15.0, 0.0])
    plant.reach("hold", 1.0)
    assert "shoulder" in graph.says(CONTROLLER, "Phase hold")
    graph.until(lambda: torques[-1].effort[0] < -2, "the push")
    plant.plant.push([0.0, 0.0])
    plant.run(1.0)


def check_a_guided_arm_goes_with_the_hand_and_tells_where(graph, plant):
    assert plant.call(topics.GUIDE).success
    plant.run(1.0)
    left, way = plant.plant.position, np.sign(1.05 - plant.plant.position[1])
    plant.plant.push([0.0, 4.0 * way])
    plant.run_until(lambda: way * (plant.plant.position[1] - left[1]) > 0.2, 5.0)
    plant.plant.push([0.0, 0.0])
    plant.run(1.0)
    reply = plant.call(topics.STOP)
    shown = re.search(r"elbow: \{workspace: \{lower: (.+), upper: (.+)\}\}", reply.message)
    ends = sorted([left[1], plant.plant.position[1]])
    assert [float(end) for end in shown.groups()] == pytest.approx(ends, abs=0.03)


def test_an_arm_learns_from_its_job_and_refits_with_the_earlier_policies_kept(graph, learn):
    plant = learn({**VALUES, "autostart": True, "learning.from_job": True, "learning.refit": True})
    policies, client = graph.collect(topics.POLICY), Client(graph, plant)

    def work_until(count):
        for seed in range(15):
            client.follow(client.path(3, seed))
            assert plant.phase == "run", graph.describe()
            if len({policy.data for policy in policies}) >= count:
                return
        raise AssertionError(graph.describe())

    before, _ = client.follow(client.path(3, seed=100))
    work_until(1)
    plant.plant.mechanics.scale_friction(1.25)
    work_until(2)
    assert client.follow(client.path(3, seed=100))[0] < before / 2

    assert "explore" not in plant.phases and plant.phase == "run"
    (folder,) = graph.output.glob("runs/*")
    kept = [load_policy(path).serial for path in sorted(folder.glob("earlier/policy-*.json"))]
    assert kept and max(kept) < load_policy(folder / "policy.json").serial
    assert len(Recorder(folder / "work.csv", plant.settings.names).read().time) > 1000


def test_a_wrong_description_is_named_and_a_right_one_then_taken(graph):
    graph.start(CONTROLLER, VALUES)
    publisher = graph.publisher(topics.DESCRIPTION)
    with open(VALUES["sim.model"], encoding="utf-8") as file:
        urdf = file.read()
    publisher.publish(String(data=urdf.replace("elbow", "knee")))
    graph.says(CONTROLLER, "no driven joint `elbow`")
    publisher.publish(String(data=urdf))
    assert "driven" not in graph.says(CONTROLLER, "Waiting for joint states")
    publisher.publish(String(data=urdf + "\n"))
    graph.says(CONTROLLER, "has changed")
