"""Coupled joints, learned as one policy, against Riccati's solution for the linearised arm."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from learning.scenes import changed, refusal, write_files

import radp_ros
from benchmarks.arms.robots import initial_gain, linear_ratios
from radp_ros.cli import main
from radp_ros.data.samples import Samples
from radp_ros.learning.learn import learn
from radp_ros.settings import Joint, Settings

POSE = np.array([0.5, -1.0, 0.7])
LENGTHS, MASSES, ROTOR, VISCOUS = np.array([0.35, 0.3, 0.2]), np.array([2.0, 1.2, 0.6]), 0.02, 0.05
CARRIED = np.cumsum(MASSES[::-1])[::-1]
LINKS = CARRIED[np.maximum.outer(range(3), range(3))] * np.outer(LENGTHS, LENGTHS)
ADD = np.tril(np.ones((3, 3)))
SETTINGS = Settings(
    tuple(
        Joint(name, float(pose), -3.0, 3.0, 8.0, 80.0, 0.3, 1.5, q1, q1 / 200, 1.0, kp, kp / 8)
        for name, pose, q1, kp in zip(
            ("shoulder", "elbow", "wrist"), POSE, (4e3, 1e3, 1e2), (50.0, 20.0, 4.0), strict=True
        )
    )
)


def dynamics(angles, speeds):
    """Return the inertia and the bias torque of a planar chain of point masses."""
    level = ADD @ angles
    apart = level[:, None] - level
    bias = LINKS * np.sin(apart) @ (ADD @ speeds) ** 2 + 9.81 * CARRIED * LENGTHS * np.cos(level)
    inertia = ADD.T @ (LINKS * np.cos(apart)) @ ADD + ROTOR * np.eye(3)
    return inertia, ADD.T @ bias + VISCOUS * speeds


def excess(policy):
    rest = np.zeros(3)
    inertia, holding = dynamics(POSE, rest)
    stiffness = np.array([dynamics(POSE + d, rest)[1] - holding for d in 1e-6 * np.eye(3)]) / 1e-6
    assert policy.point.holding_torque == pytest.approx(holding, abs=0.03)
    linear = inertia, VISCOUS * np.eye(3), stiffness
    return linear_ratios(linear, SETTINGS, -policy.point.optimal.slope)[1]


@cache
def log(swing=0.06):
    """Return 15-bit samples at 500 Hz, with a period of lag and some dry friction."""
    random, step, count = np.random.default_rng(0), 0.002, 2 * np.pi / 2**15
    time, shape = np.arange(0, 12, step), (6, 3)
    frequency = np.geomspace(1.5, 16, 6)[:, None] * random.uniform(0.8, 1.2, shape)
    waves = np.sin(time[:, None, None] * frequency + random.uniform(0, 7, shape)).sum(axis=1)
    gain, holding = initial_gain(SETTINGS), dynamics(POSE, 0 * POSE)[1]
    angles, speeds, applied, rows = POSE, 0 * POSE, holding, []
    for wave in waves:
        command = holding - gain @ np.append(angles - POSE - swing * wave, speeds)
        rows.append((np.round(angles / count) * count, command, applied))
        inertia, bias = dynamics(angles + step / 2 * speeds, speeds)
        gained = step * np.linalg.solve(inertia, applied - bias - 0.05 * np.tanh(speeds / 0.02))
        angles, speeds, applied = angles + step * (speeds + gained / 2), speeds + gained, command
    position, command, effort = np.array(rows).transpose(1, 0, 2)
    return Samples(time, position, command, None, effort)


def test_a_csv_log_of_three_joints_gives_a_near_optimal_policy(tmp_path):
    assert main(write_files(tmp_path, log(), SETTINGS)) == 0
    policy = radp_ros.load_policy(tmp_path / "policy.json")
    assert excess(policy) < 1.02
    assert not policy.point.metrics.rows_follow_model


def test_only_the_joints_with_a_torque_sensor_use_their_effort():
    shoulder, elbow, wrist = SETTINGS.joints
    mixed = Settings((shoulder, dataclasses.replace(elbow, disturbance="effort"), wrist))
    samples = dataclasses.replace(log(), effort=log().effort * (np.nan, 1, 7))
    assert excess(learn([samples], mixed).policy) < 1.02


@pytest.mark.parametrize("joint", range(3))
def test_a_reversed_joint_is_named(joint):
    signs = np.where(np.arange(3) == joint, -1, 1)
    error = refusal(dataclasses.replace(log(), command=log().command * signs), SETTINGS)
    assert error.check == "sign" and f"{SETTINGS.names[joint]}.sign" in error.message


def test_a_stuck_joint_is_named():
    position = np.where([False, True, False], POSE, log().position)
    error = refusal(dataclasses.replace(log(), position=position), SETTINGS)
    assert error.check == "motion" and "elbow" in error.message


def test_a_joint_with_another_runs_torque_is_named():
    command = np.where([False, False, True], log().command[::-1], log().command)
    error = refusal(dataclasses.replace(log(), command=command), SETTINGS)
    assert error.check in ("torque", "balance") and "wrist" in error.message


def test_a_log_that_spans_too_much_is_pointed_to_a_description():
    error = refusal(log(swing=1.0), changed(SETTINGS, region_position=1.5, region_velocity=7.0))
    assert error.check == "span" and "`description_file`" in error.message
