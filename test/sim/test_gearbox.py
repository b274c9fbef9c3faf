"""The spring, the friction laws, cogging and the obstacle, against closed forms and SciPy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.joints.presets import preset
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant

SETTINGS = preset("reach")[0]
WHEEL = SimSettings(integrator_time=0.0, gravity=0.0, inertia=0.5, start=(0.0,))
either = pytest.mark.parametrize("resonance", [0.0, 40.0], ids=["rigid", "springy"])


def driven(sim, torque, seconds, speed=0.0):
    plant = make_plant(sim, SETTINGS)
    plant.launch(sim.start, [speed], [torque])
    for _ in range(round(seconds * sim.rate)):
        plant.step([torque])
    return plant


@pytest.mark.parametrize("side", ["motor", "link"])
def test_a_torque_step_rings_as_two_masses_on_a_spring_do(side):
    plant = make_plant(replace(WHEEL, resonance=20.0, encoder_side=side), SETTINGS)
    heard = [plant.step([1.0]) or plant.read().position[0] for _ in range(150)]
    time, rate = np.arange(1, 151) / 500, math.tau * 20
    phase = rate * math.sqrt(1 - 0.03**2) * time
    ringing = np.exp(-0.03 * rate * time) * (np.cos(phase) + 0.03 * np.sin(phase))
    twist = (1 - ringing) / (0.15 * rate**2)
    share = {"motor": 0.7, "link": -0.3}[side]
    assert heard == pytest.approx(time**2 + share * twist, abs=0.01 * twist.max())


def test_a_springy_joint_with_every_term_matches_scipy():
    sim = SimSettings(
        resonance=15.0, motor_share=0.4, actuator_time=0.01, hidden_position=3.0, viscous=0.05,
        coulomb=0.1, stiction=0.2, stribeck=3.0, load_friction=0.1, cogging=0.2,
        cogging_cycles=20.0, start=(0.0,),
    )  # fmt: skip
    motor, link, rate = 0.4 * 0.0779, 0.6 * 0.0779, math.tau * 15
    reduced = motor * link / 0.0779

    def rates(_, y):
        rotor, spin, angle, speed, z, n, w = y
        spring = reduced * rate * (rate * (rotor - angle) + 0.06 * (spin - speed))
        friction = 0.1 + 0.1 * math.exp(-((spin / 3) ** 2)) + 0.1 * z + 0.05 * spin
        drive = z + n + w + 0.2 * math.sin(20 * rotor) - friction - spring
        swing = (spring - sim.load * math.cos(angle)) / link
        hidden = 3 * (angle - math.pi / 4) - 5 * w
        return spin, drive / motor, speed, swing, (4 - z) / 0.01, z - 10 * n, hidden

    start = [sim.load / (reduced * rate**2), 1, 0, 1, 3, 0.3, 0]
    truth = solve_ivp(rates, (0, 0.4), start, rtol=1e-9, atol=1e-11).y[:, -1]
    plant = make_plant(sim, SETTINGS)
    plant.launch([0.0], [1.0], [3.0])
    for _ in range(200):
        plant.step([4.0])
    assert (*plant.read().position, *plant.position) == pytest.approx(truth[[0, 2]], abs=1e-3)


def test_the_spring_is_slack_inside_the_backlash():
    plant = driven(replace(WHEEL, resonance=30.0, backlash=0.02), -1.0, 0.07)
    assert plant.position[0] == pytest.approx(0.0, abs=1e-6)
    assert plant.read().position[0] == pytest.approx(0.01 - 0.07**2 / 2 / 0.15, abs=1e-4)


@either
def test_friction_grows_with_the_load(resonance):
    sim = replace(WHEEL, resonance=resonance, coulomb=0.3, load_friction=0.2)
    assert driven(sim, 0.37, 0.5).position[0] == 0.0
    assert driven(sim, 2.0, 1.0).velocity[0] == pytest.approx((1.6 - 0.3) / 0.5, rel=2e-3)


@either
def test_the_stribeck_curve_parts_speeding_up_from_sticking(resonance):
    sim = replace(WHEEL, resonance=resonance, coulomb=0.3, stiction=0.6, stribeck=0.1)
    balanced = 0.1 * math.sqrt(math.log(2))  # Here friction is 0.45 N·m.
    assert driven(sim, 0.45, 1.5, 0.9 * balanced).read().velocity == (0.0,)
    assert driven(sim, 0.45, 1.5, 1.1 * balanced).velocity[0] > 0.2


@either
def test_cogging_keeps_the_energy(resonance):
    plant = driven(replace(WHEEL, resonance=resonance, cogging=1.0), 0.0, 0.2, 0.5)
    gained = (1 - math.cos(36 * plant.position[0])) / 36
    assert gained > 0.01
    assert 0.25 * plant.velocity[0] ** 2 == pytest.approx(0.25 * 0.5**2 + gained, rel=0.02)


@either
@pytest.mark.parametrize("side", [1, -1])
def test_an_obstacle_takes_the_torque_and_counts_one_touch(resonance, side):
    sim = replace(WHEEL, resonance=resonance, obstacle=0.01 * side, obstacle_stiffness=4000.0)
    plant = driven(sim, 2.0 * side, 2.0)
    assert plant.position[0] == pytest.approx(side * (0.01 + 2 / 4000), abs=1e-5)
    (touch,) = plant.touches
    assert touch.start == pytest.approx(math.sqrt(2 * 0.01 * 0.5 / 2), abs=0.004)
    assert 2 < touch.peak < 2 + 2 * math.sqrt(2 * 2 * 0.01 * 4000)
    for torque in [-2.0 * side] * 100 + [2.0 * side] * 400:
        plant.step([torque])
    assert len(plant.touches) >= 2


@either
def test_a_payload_adds_its_weight_and_inertia_for_its_time(resonance):
    sim = replace(WHEEL, resonance=resonance, length=0.5, payload=2.0)
    plant = driven(replace(sim, payload_from=0.2, payload_until=0.6), 1.0, 1.0)
    assert plant.velocity[0] == pytest.approx(0.6 / 0.5 + 0.4 / 1.0, rel=0.01)
    plant = driven(replace(sim, gravity=10.0, mass=1.0), 0.0, 0.01)
    assert plant.mechanics.holding_torque([0.0]) == pytest.approx([15.0])


def test_friction_drifts_to_its_share_and_stays():
    sim = replace(WHEEL, viscous=5.0, coulomb=1.0, friction_drift=-0.4, drift_time=0.5)
    assert driven(sim, 3.0, 2.5).velocity[0] == pytest.approx((3 - 0.6) / 3, rel=1e-3)
