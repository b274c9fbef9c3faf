"""The single joint against closed forms and against SciPy's integrator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.joint import SingleJoint

BARE = SimSettings(integrator_time=0.0)
WHEEL = replace(BARE, gravity=0.0, inertia=0.5)


def state(joint):
    (position,), (velocity,) = joint.links()
    return position, velocity


@settings(derandomize=True, max_examples=20, deadline=None, database=None)
@given(st.floats(0.002, 3), st.floats(0.01, 1), st.floats(0.003, 0.2), st.floats(-2, 2))
def test_every_smooth_term_matches_scipy(inertia, integrator, actuator, start):
    sim = SimSettings(
        inertia=inertia,
        mass=20 * inertia,
        integrator_time=integrator,
        actuator_time=actuator,
        actuator_gain=0.8,
        viscous=inertia,
        hidden_position=9 * inertia,
        hidden_velocity=inertia,
    )
    command = 10 * inertia

    def rates(_, y):
        angle, speed, z, n, w = y
        torque = z + n + w - sim.viscous * speed - sim.mass * 9.81 * 0.179 * math.cos(angle)
        spring = -5 * w + 9 * inertia * (angle - 0.3) + inertia * speed
        return speed, torque / inertia, (0.8 * command - z) / actuator, z - n / integrator, spring

    truth = solve_ivp(rates, (0, 0.4), [start, 0, 0, 0, 0], rtol=1e-10, atol=1e-12).y[:, -1]
    joint = SingleJoint(sim, 0.3, start)
    joint.advance([command], 0.4)
    assert state(joint) == pytest.approx(truth[:2], abs=1e-5)
    assert joint.motors()[2][0] == pytest.approx(truth[2:].sum(), abs=1e-4 * command)


def test_the_holding_torque_is_the_papers():
    expected = 1.65 * 9.81 * 0.179 * math.cos(math.pi / 4) / 1.1
    joint = SingleJoint(SimSettings(), math.pi / 4, 0.0)
    assert joint.holding_torque([math.pi / 4]) == pytest.approx([expected])


def test_the_holding_torque_holds_against_spring_and_integrator():
    joint = SingleJoint(SimSettings(hidden_position=-5, actuator_gain=0.7, viscous=0.5), 0.0, -1.5)
    joint.advance(joint.holding_torque([-1.0]), 20.0)
    assert state(joint) == pytest.approx((-1.0, 0.0), abs=1e-6)


def test_coulomb_friction_stops_a_wheel_where_its_energy_is_spent():
    joint = SingleJoint(replace(WHEEL, coulomb=0.3), 0.0, 0.0)
    joint.place([0.0], [1.0], [0.0], 0.0)
    joint.advance([0.0], 3.0)
    assert state(joint) == (pytest.approx(0.5 * 0.5 / 0.3), 0.0)


def test_stiction_holds_until_breakaway_and_then_drops_to_coulomb():
    joint = SingleJoint(replace(WHEEL, coulomb=0.3, stiction=0.5), 0.0, 0.0)
    joint.advance([-0.49], 1.0)
    assert state(joint) == (0.0, 0.0)
    joint.advance([-0.51], 1.0)
    assert state(joint)[1] == pytest.approx(-0.21 / 0.5)


def test_the_motor_crosses_the_play_alone_and_momentum_is_kept():
    joint = SingleJoint(replace(WHEEL, backlash=0.02), 0.0, 0.0)
    crossing = math.sqrt(2 * 0.02 * 0.5 * 0.3)
    joint.advance([-1.0], 0.95 * crossing)
    assert state(joint) == (0.0, 0.0)
    assert joint.motors()[0][0] < -0.007
    joint.advance([-1.0], 1 - 0.95 * crossing)
    assert state(joint)[1] == pytest.approx(-2.0)
    assert joint.motors()[0][0] - state(joint)[0] == pytest.approx(-0.01)


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(st.lists(st.floats(-8, 8), min_size=5, max_size=10), st.sampled_from([0.0, 0.02]))
def test_no_command_passes_the_stops_or_the_play(commands, backlash):
    sim = replace(BARE, lower_stops=(-0.2,), upper_stops=(0.3,), backlash=backlash, coulomb=0.1)
    joint = SingleJoint(sim, 0.0, 0.0)
    for command in np.repeat(commands, 10):
        joint.advance([command], 0.01)
        assert -0.2 <= state(joint)[0] <= 0.3
        assert abs(joint.motors()[0][0] - state(joint)[0]) <= backlash / 2 + 1e-12


def test_a_joint_rests_on_its_stop_and_leaves_it():
    joint = SingleJoint(replace(BARE, lower_stops=(-0.2,)), 0.0, 0.0)
    joint.advance([0.0], 1.0)
    assert state(joint) == (-0.2, 0.0)
    joint.advance([4.0], 0.1)
    assert state(joint)[1] > 1.0
