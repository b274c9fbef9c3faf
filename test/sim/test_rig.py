"""What the rig does to commands and to messages."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.joints.presets import preset
from radp_ros.errors import InputError
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant

SETTINGS = preset("reach")[0]
WHEEL = SimSettings(integrator_time=0.0, gravity=0.0, inertia=1.0, start=(0.0,))


def messages(steps, torque=1.0, **changes):
    plant = make_plant(replace(WHEEL, **changes), SETTINGS)
    heard = []
    for _ in range(steps):
        plant.step([torque])
        heard.append(plant.read())
    return heard


def test_a_brake_holds_until_the_first_command_which_is_then_kept():
    plant = make_plant(SimSettings(integrator_time=0.0), SETTINGS)
    for _ in range(50):
        plant.step(None)
    assert plant.read().position == (math.pi / 4,)
    assert plant.read().stamp_ns == 1_100_000_000
    plant.step([3.0])
    plant.step(None)
    assert plant.read().effort == (3.0,)
    assert plant.velocity[0] > 0


@pytest.mark.parametrize("lag", [0.0, 0.0007, 0.004, 0.0051])
def test_lag_delays_commands_by_any_fraction_of_a_period(lag):
    assert messages(10, lag=lag)[-1].velocity[0] == pytest.approx(0.02 - lag)


def test_saturation_clips_and_a_push_is_not_measured():
    plant = make_plant(replace(WHEEL, saturation=2.0), SETTINGS)
    plant.push([0.5])
    plant.step([-9.0])
    assert plant.read().effort == (-2.0,)
    assert plant.velocity[0] == pytest.approx(-1.5 * 0.002)


def test_effort_is_the_actuators_torque_or_the_command():
    slow = {"actuator_time": 0.02, "actuator_gain": 0.5}
    assert messages(10, **slow)[-1].effort[0] == pytest.approx(0.5 * (1 - 1 / math.e), rel=1e-5)
    assert messages(10, effort="command", **slow)[-1].effort == (1.0,)


def test_encoder_steps_and_differences():
    heard = messages(500, encoder_bits=12, velocity="difference")
    position = np.array([message.position[0] for message in heard])
    counts = position * 4096 / math.tau
    assert counts == pytest.approx(np.round(counts))
    assert np.abs(position - (np.arange(1, 501) / 500) ** 2 / 2).max() <= math.pi / 4096
    assert [message.velocity[0] for message in heard[1:]] == pytest.approx(np.diff(position) * 500)


def test_angles_wrap_and_differences_do_not_jump():
    heard = messages(500, torque=8.0, wrap=True, velocity="difference")
    assert heard[-1].position[0] == pytest.approx(4 - math.tau)
    assert max(abs(message.velocity[0]) for message in heard) < 8


def test_fields_can_be_missing_or_meaningless():
    message = messages(1, velocity="missing", effort="nan")[0]
    assert message.velocity == ()
    assert math.isnan(message.effort[0])
    assert messages(1, velocity="garbage")[0].velocity == (-3.5e-308,)


def test_noise_jitter_and_loss_have_the_stated_size():
    sizes = {"position_noise": 0.01, "velocity_noise": 0.2, "effort_noise": 0.05}
    heard = [m for m in messages(5000, 0.0, loss=0.2, jitter=2e-4, **sizes) if m is not None]
    assert len(heard) == pytest.approx(4000, abs=100)
    spread = np.std([(*m.position, *m.velocity, *m.effort) for m in heard], axis=0)
    assert spread == pytest.approx(list(sizes.values()), rel=0.05)
    late = [math.remainder(message.stamp_ns, 2_000_000) for message in heard]
    assert np.std(late) == pytest.approx(2e5, rel=0.05)


def test_jittered_stamps_rise_and_are_true():
    heard = messages(200, jitter=1.0)
    time = np.array([message.stamp_ns for message in heard]) / 1e9 - 1
    assert np.diff(time).min() > 0
    assert [message.velocity[0] for message in heard] == pytest.approx(time, abs=1e-8)


def test_a_seed_repeats_a_run():
    rig = {"jitter": 1e-4, "loss": 0.1, "position_noise": 1e-3}
    assert messages(50, seed=3, **rig) == messages(50, seed=3, **rig) != messages(50, seed=4, **rig)


@pytest.mark.parametrize("torque", [[math.nan], [1.0, 2.0], []])
def test_a_malformed_command_is_not_applied(torque):
    with pytest.raises(ValueError, match="1 finite torques"):
        make_plant(WHEEL, SETTINGS).step(torque)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"start": (0.0, 1.0)}, "`sim.start` has 2 values"),
        ({"lower_stops": (0.5,)}, "outside its hard stops"),
        ({"actuator_gain": 0.0}, "sim.actuator.gain"),
    ],
)
def test_an_impossible_plant_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        make_plant(replace(WHEEL, **changes), SETTINGS)


def test_several_joints_need_a_model():
    with pytest.raises(InputError, match=r"sim\.model"):
        make_plant(SimSettings(), preset("small_arm")[0])


def test_an_uneven_delay_keeps_the_order_and_its_bounds():
    plant = make_plant(replace(WHEEL, lag=0.004, lag_spread=0.02, effort="command"), SETTINGS)
    applied = np.array([plant.step([k]) or plant.read().effort[0] for k in range(500)])
    late = (np.arange(500) - applied)[20:]
    assert np.diff(applied).min() >= 0
    assert 2 <= late.min() < late.max() - 4 <= 12 - 4


@pytest.mark.parametrize(("queue", "lag"), [(0, 0), (1, 0), (10, 9)])
def test_commands_sent_during_a_pause_stay_in_a_queue_as_lag(queue, lag):
    plant = make_plant(replace(WHEEL, queue=queue, effort="command"), SETTINGS)
    plant.pause(0.05)
    assert [plant.step([k]) or plant.read() for k in range(25)] == [None] * 25
    assert (plant.stamp_ns, plant.position[0]) == (1_000_000_000, 0.0)
    for k in range(25, 100):
        plant.step([k])
    assert plant.read().effort == (99 - lag,)
    assert (plant.queued, plant.time) == (lag, pytest.approx(0.2))
