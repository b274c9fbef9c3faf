"""`radp learn` and `radp inspect`, as a user runs them."""

import dataclasses
import html
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from logs.motions import INERTIA, WEIGHT, csv_text, settings, write_config
from scipy.linalg import solve_continuous_are

from radp_ros import load_policy
from radp_ros.learning.learn import learn
from radp_ros.logs import options
from radp_ros.logs.recorder import Recorder
from radp_ros.policy.file import dumps

ROOT = Path(__file__).parents[2]
REAL_BAG = ROOT.parent / "shared" / "data" / "abitobot_bag"
TO_POLICY = ("--config", "arm.yaml", "--out", "policy.json")
LEARN = ("learn", "log.csv", *TO_POLICY)


def riccati_gain():
    a, b = np.array([[0, 1], [-WEIGHT / INERTIA, 0]]), np.array([[0], [1 / INERTIA]])
    return b.T @ solve_continuous_are(a, b, np.diag([100.0, 1.0]), np.eye(1))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def process(folder, *words, before="", **streams):
    code = f"import sys; from radp_ros.cli import main\n{before}\nsys.exit(main())"
    path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    return subprocess.run(
        [sys.executable, "-c", code, *words],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": path},
        timeout=120,
        text=True,
        **(streams or {"capture_output": True}),
    )


def test_it_learns_quietly_and_inspect_shows_the_gains(radp, files):
    status, _, messages = radp(*LEARN)
    assert (status, messages) == (0, "")
    status, text, _ = radp("inspect", "policy.json")
    gains = [float(re.search(rf"^ +{name} +(\S+)", text, re.M)[1]) for name in ("kp", "kd")]
    np.testing.assert_allclose([gains], riccati_gain(), rtol=0.03)
    for word in ("holding torque", "friction", "lag", "gain margin", "Region", "excitation"):
        assert word in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("learn", "absent.csv", *TO_POLICY), "absent.csv does not exist"),
        (("learn", "arm.yaml", *TO_POLICY), "arm.yaml: it has no"),
        (("learn", ".", *TO_POLICY), "not one bag's"),
        ((*LEARN, "--config", "absent.yaml"), "absent.yaml is neither a file nor a preset"),
        ((*LEARN, "--config", "log.csv"), "log.csv: it has no parameters"),
        ((*LEARN, "--config", "typo.yaml"), "Did you mean `elbow.safe_effort`"),
        ((*LEARN, "--out", "log.csv"), "would replace"),
        ((*LEARN, "--out", "."), "it is a folder"),
        ((*LEARN, "--report", "log.csv/report.html"), "is not a folder"),
        (("learn", "--report", "typo.yaml", "log.csv", *TO_POLICY), "Put the logs before"),
        ((*LEARN, "--report", "--columns", "position=angle"), "no column `angle`"),
        ((*LEARN, "--start", "3", "--end", "2"), "must be before"),
        ((*LEARN, "--start", "nan"), "invalid seconds"),
        (("learn", "log.csv"), "required: --config, --out"),
        (("inspect", "log.csv"), "not valid JSON"),
        (("export", "policy.json", "--c", "--out", "policy.h"), "not valid JSON"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(radp, files, words, cause):
    write_config(files / "typo.yaml", save_effort=0)
    (files / "policy.json").write_text("earlier")
    before = contents(files)
    status, output, message = radp(*words)
    assert (status, output, message.count("\n")) == (2, "", 1)
    assert cause in message
    assert contents(files) == before


def test_poor_data_gets_the_failed_check_and_status_3(radp, files, motion):
    (files / "log.csv").write_text(csv_text(motion[:40]))
    (files / "policy.json").write_text("earlier")
    before = contents(files)
    done = process(files, *LEARN)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (3, "", 1)
    assert done.stderr.startswith("radp: refused: samples: ")
    assert contents(files) == before


@pytest.mark.parametrize("sign", [1, -1])
def test_a_joints_name_stays_text_in_the_report(radp, files, motion, sign):
    name = '<b>&"x'
    write_config(files / "arm.yaml", [name])
    (files / "log.csv").write_text(
        csv_text(dataclasses.replace(motion, command=sign * motion.command))
    )
    assert radp(*LEARN, "--report")[0] == (0 if sign > 0 else 3)
    assert (files / "policy.json").exists() == (sign > 0)
    page = (files / "policy.html").read_text("utf-8")
    assert "<b>&" not in page and name in html.unescape(page)


def test_a_note_leads_from_a_refusal_to_its_fix(radp, files, motion):
    write_config(files / "arm.yaml", sign=-1)
    (files / "log.csv").write_text(csv_text(dataclasses.replace(motion, command=-motion.command)))
    status, _, messages = radp(*LEARN)
    assert status == 3 and "torque=NAME[driver]" in messages
    assert radp(*LEARN, "--columns", "torque=command[driver]")[::2] == (0, "")


def test_inspect_and_export_reach_each_target_of_a_policy(radp, files, motion):
    first, last = (learn([motion], settings(target=target)).policy for target in (0.125, -0.0625))
    (files / "policy.json").write_text(dumps(last.after(first)))
    assert re.search(r"target +-0.0625 .* 1 +0.125 ", radp("inspect", "policy.json")[1], re.S)
    assert re.search(r"target +0.125 ", radp("inspect", "policy.json", "--place", 1)[1])
    _, header, note = radp("export", "policy.json", "--c")
    assert " -0.0625, -3.0" in header and "--place" in note
    status, _, note = radp("export", "policy.json", "--c", "--place", 1, "--out", "a.h")
    assert status == 0 and "--place" not in note and "margins hold only up to" in note
    assert " 0.125, -3.0" in (files / "a.h").read_text()
    assert radp("export", "policy.json", "--c", "--place", 0)[0] == 2


def test_the_version_is_the_packages(radp):
    version = re.search("<version>(.*)<", (ROOT / "package.xml").read_text("utf-8"))[1]
    assert radp("--version") == (0, f"radp_ros {version}\n", "")


def test_csv_mcap_and_sqlite_give_the_same_policy(radp, files, motion):
    from logs import bags

    messages = bags.states(motion) + bags.commanded(motion)
    policies = set()
    for log in ("log.csv", *(bags.write_bag(files / s, messages, s) for s in ("MCAP", "SQLITE3"))):
        assert radp("learn", log, *TO_POLICY)[0] == 0
        policies.add((files / "policy.json").read_text())
    assert len(policies) == 1


def test_a_recording_gives_the_policy_that_its_samples_gave(radp, files, motion):
    samples = dataclasses.replace(motion, time=motion.time + 1_750_000_000.1, velocity=None)
    Recorder(files / "run.csv", ["elbow"]).append(samples)
    assert radp("learn", "run.csv", *TO_POLICY)[0] == 0
    assert (files / "policy.json").read_text() == dumps(learn([samples], settings()).policy)


def test_several_logs_add_up_and_a_range_cuts_each(radp, files, motion):
    (files / "a.csv").write_text(csv_text(motion[:750]))
    (files / "b.csv").write_text(csv_text(motion[750:]))
    status, output, _ = radp("learn", "a.csv", "b.csv", *TO_POLICY, "--start", 0.2, "--end", 2.8)
    assert status == 0 and "1,302 samples" in output
    np.testing.assert_allclose(load_policy("policy.json").point.gain, riccati_gain(), rtol=0.03)


def test_the_first_formats_of_recording_and_configuration_still_open(radp):
    stored = Path(__file__).parent / "stored"
    words = (stored / "recording_1.csv", "--config", stored / "configuration_1.yaml")
    assert radp("learn", *words, "--out", "policy.json")[0] == 0
    np.testing.assert_allclose(load_policy("policy.json").point.gain, riccati_gain(), rtol=0.05)


@pytest.mark.skipif(not REAL_BAG.exists(), reason="the public bag is not beside the checkout")
def test_a_real_bag_without_commands_is_refused_with_its_contents(radp, files):
    pytest.importorskip("rosbags")
    status, _, message = radp("learn", REAL_BAG, *TO_POLICY, "--report")
    assert status == 3 and "no commands" in message
    assert "arm_1_link_joint" in (files / "policy.html").read_text("utf-8")
    for part in ("`/joint_states` (1,866 ", "`/imu/data`", "`arm_1_link_joint`", "wheel_right"):
        assert part in message


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space as Linux does")
@pytest.mark.parametrize("limit", ["8 GiB", "10,000,000 lines"])
def test_too_large_a_log_is_refused_under_a_memory_cap(files, limit):
    with open(files / "log.csv", "w") as log:
        log.write("time,position,torque\n" + "0,0,0\n" * 99)
        if "GiB" in limit:
            log.truncate(options.MAX_BYTES + 1)  # Sparse: it takes no room.
        else:
            log.write("0,0,0\n" * options.MAX_ROWS)
    cap = (
        "import resource, radp_ros.cli.learn\n"
        "size = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (size + 2**26,) * 2)"
    )
    done = process(files, *LEARN, before=cap)
    (files / "log.csv").unlink()
    assert done.returncode == 2 and limit in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals and limits")
@pytest.mark.parametrize(
    ("trouble", "status"),
    [
        ("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))", 2),
        ("import os; os.fsync = lambda _: os.kill(os.getpid(), 9)", -9),
    ],
)
def test_an_interrupted_write_leaves_the_earlier_policy(files, trouble, status):
    (files / "policy.json").write_text("earlier")
    before = f"sys.dont_write_bytecode = True; {trouble}"
    assert process(files, *LEARN, before=before).returncode == status
    assert (files / "policy.json").read_text() == "earlier"


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_progress_shows_on_a_terminal(files):
    ours, theirs = os.openpty()
    try:
        assert process(files, *LEARN, stdout=subprocess.PIPE, stderr=theirs).returncode == 0
        os.set_blocking(ours, False)
        assert b"Reading log.csv" in os.read(ours, 4096)
    finally:
        os.close(ours)
        os.close(theirs)
