"""`radp learn` with a description, on the log of a two-link arm whose torque is in closed form."""

from pathlib import Path

import numpy as np
import pytest
from planning.two_links import NAMES, inverse_dynamics

from radp_ros import load_policy
from radp_ros.data.samples import Samples
from radp_ros.logs.recorder import Recorder

pytest.importorskip("pinocchio")

URDF = '<robot name="two"><link name="0"/>{}</robot>'.format(
    "".join(
        f'<link name="{k + 1}"/><joint name="{name}" type="revolute"><parent link="{k}"/>'
        f'<child link="{k + 1}"/><origin xyz="{0.4905 * k} 0 0"/><axis xyz="0 -1 0"/>'
        '<limit lower="-2" upper="2" effort="80" velocity="6"/></joint>'
        for k, name in enumerate(NAMES)
    )
)
TX40 = Path(__file__).parents[3] / "shared" / "data" / "tx40"
TOP = "/**:\n  ros__parameters:\n    joints: [shoulder, elbow]\n"


def motion(time):
    frequencies = np.array([[1.1, 2.9, 6.1, 13.0], [1.5, 3.7, 7.3, 17.0]])
    angles = time[:, None, None] * frequencies + np.arange(4) ** 2
    sizes = 0.7 / np.hypot(1, frequencies / 2) ** 1.7
    return [(sizes * frequencies**k * np.sin(angles + k * np.pi / 2)).sum(2) for k in range(3)]


@pytest.fixture
def samples(tmp_path):
    (tmp_path / "two.urdf").write_text(URDF)
    time = np.arange(4000) * 0.002
    position, velocity, _ = motion(time)
    torque = inverse_dynamics(*motion(time + 0.001))
    return Samples(time, position, torque, velocity, torque)


@pytest.mark.parametrize("kind", ["csv", "bag"])
def test_a_urdf_without_masses_and_a_log_are_enough(radp, tmp_path, samples, kind):
    if kind == "csv":
        Recorder(tmp_path / "log", NAMES).append(samples)
        (tmp_path / "arm.yaml").write_text(TOP + "    description_file: two.urdf\n")
        more = []
    else:
        from logs import bags

        bags.write_bag(tmp_path / "log", bags.commanded(samples, NAMES))
        (tmp_path / "arm.yaml").write_text(TOP + "    description_topic: robot_description\n")
        more = ["--urdf", "two.urdf"]
    status, output, _ = radp("learn", "log", "--config", "arm.yaml", "--out", "p.json", *more)
    assert status == 0 and "rigid-body model" in output
    q, v, a = np.array([0.3, -0.4]), np.array([1.0, -0.8]), np.array([2.0, 3.0])
    learned = load_policy(tmp_path / "p.json").torque(q, v, reference=(q, v, a))
    np.testing.assert_allclose(learned, inverse_dynamics(q[None], v[None], a[None])[0], rtol=0.02)


def test_a_description_on_a_topic_asks_for_the_file(radp, tmp_path):
    (tmp_path / "arm.yaml").write_text(TOP + "    description_topic: robot_description\n")
    status, _, message = radp("learn", "log", "--config", "arm.yaml", "--out", "p.json")
    assert status == 2 and "`--urdf`" in message


def test_a_refusal_has_its_report(radp, tmp_path, samples):
    still = Samples(samples.time, 0 * samples.position, 0 * samples.command + [23.0, 5.0])
    Recorder(tmp_path / "log", NAMES).append(still)
    (tmp_path / "arm.yaml").write_text(TOP + "    description_file: two.urdf\n")
    status, _, _ = radp("learn", "log", "--config", "arm.yaml", "--out", "p.json", "--report")
    assert status == 3 and not (tmp_path / "p.json").exists()
    assert "Failed check" in (tmp_path / "p.html").read_text("utf-8")


@pytest.mark.skipif(not TX40.exists(), reason="the public log is not beside the checkout")
def test_a_real_arm_is_learned_from_its_description(radp, tmp_path):
    words = "learn", TX40 / "log.csv", "--config", "arm.yaml", "--out", "p.json"
    assert radp("init", "--urdf", TX40 / "tx40.urdf", "--described", "--out", "arm.yaml")[0] == 0
    assert radp(*words)[0] == 0
    metrics = load_policy(tmp_path / "p.json").arm.metrics
    assert metrics.unexplained < 0.16 and metrics.unexplained_by_urdf > 0.7
