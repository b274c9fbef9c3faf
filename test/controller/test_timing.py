"""Drivers and computers that do not keep time."""

from controller.rigs import RIG, error, in_phase, kept_limits, plain, reaches, started

from radp_ros.sim.loop import Loop


def test_a_paused_driver_with_a_queue_is_left_with_no_lag():
    loop = reaches(started(*plain(queue=10, **RIG), in_phase("run").controller.policy), "run")
    loop.rig.pause(0.5)
    loop.run(0.49)
    assert loop.status.phase == "fault" and "`state_timeout`" in loop.status.cause
    assert loop.rig.queued == 2
    loop.run(0.5)
    assert loop.rig.queued == 0 and loop.controller.start(loop.time).ok
    reaches(loop, "run").run(2.0)
    assert error(loop) < 0.01 and kept_limits(loop)


def test_a_stall_of_the_controller_is_called_that():
    loop = in_phase("run")
    assert loop.controller.on_tick(loop.time + 0.2).torque == loop.controller.safe_effort
    assert "controller itself stalled for 2" in loop.status.cause


def in_pairs():
    waiting = []

    def driver(reading):
        waiting.append(reading)
        if len(waiting) < 2:
            return []
        first, second = waiting.pop(0), waiting.pop(0)
        now = second.stamp_ns
        return [first._replace(stamp_ns=now), second._replace(stamp_ns=now + 30_000)]

    return driver


def test_states_that_come_in_pairs_give_a_smooth_speed():
    loop = Loop(*plain(rate=500.0))
    loop.driver = in_pairs()
    assert loop.start()
    reaches(loop, "explore").run(3.0)
    estimator = loop.controller.machine.loop.estimator
    for _ in range(200):
        loop.step()
        assert abs(estimator.velocity[0] - loop.rig.velocity[0]) < 0.6  # Of up to 4 rad/s.
