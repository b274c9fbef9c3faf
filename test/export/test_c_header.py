"""The exported header compiles without a warning, and is the Python policy."""

import ctypes
import functools
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from logs.motions import settings, swing

from radp_ros import InputError
from radp_ros.export.c_header import c_header
from radp_ros.learning.learn import learn

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")

STRICT = ["-O2", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
WRAPPER = """
#include "policy.h"
#include "policy.h"
int torque(const double *p, const double *v, const double *e, int robust, double *out)
{ return radp_torque(p, v, e, robust, out); }
void limit_rate(const double *previous, double period, double *out)
{ radp_limit_rate(previous, period, out); }
const char *name(int joint) { return radp_joints[joint].name; }
"""
NAMES = ['*/ "??/ \\0 $p ü1', "b", "c"]
CASES = {
    "one": (1, 0.0, {"safe_effort": 0.25, "limits__effort_rate": 100}),
    "growing rho": (1, 0.0, {"rho": 0.3, "rho_growth": 0.01}),
    "several": (3, 0.0, {}),
    "actuator": (1, 20.0, {"disturbance": "actuator"}),
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @functools.cache
    def built(case):
        count, actuator, changes = CASES[case]
        joints = settings(NAMES[:count], target=0.05, **changes)
        policy = learn([swing(8.0, count, actuator=actuator)], joints).policy
        folder = tmp_path_factory.mktemp("c")
        (folder / "policy.h").write_text(c_header(policy.point), "ascii")
        (folder / "wrapper.c").write_text(WRAPPER)
        command = ["cc", "-std=c99", *STRICT, "-shared", "-fPIC", "wrapper.c", "-o", "policy.so"]
        subprocess.run(command, cwd=folder, check=True)
        return policy, ctypes.CDLL(str(folder / "policy.so")), folder

    return built


def doubles(values):
    return None if values is None else (ctypes.c_double * len(values))(*values)


def torque(library, position, velocity, effort=None, robust=True):
    out = doubles([np.nan] * len(position))
    return library.torque(*map(doubles, (position, velocity, effort)), robust, out), list(out)


@pytest.mark.parametrize("case", CASES)
def test_it_matches_python_on_and_beyond_explored_ground(built, case):
    policy, library, _ = built(case)
    random = np.random.default_rng(0)
    beyond = saturated = 0
    for size in np.geomspace(1e-3, 30, 400):
        position, velocity, effort = size * random.normal(size=(3, len(policy.point.joints)))
        for robust in (True, False):
            status, result = torque(library, position, velocity, effort, robust)
            expected = policy.torque(position, velocity, robust, effort)
            np.testing.assert_allclose(result, expected, 0, 1e-9)
        assert status == (np.abs(position).max() > 3 or np.abs(velocity).max() > 12)
        outside = policy.point.robust.domain.gauge(np.append(position - 0.05, velocity)) > 1
        saturated += np.abs(expected).max() == 15
        beyond += outside and np.abs(expected).max() < 15
    assert beyond > 10 and saturated > 10


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
def test_bad_input_gives_the_safe_effort(built, bad):
    assert torque(built("one")[1], [bad], [0.0]) == (2, [0.25])
    assert torque(built("one")[1], [0.0], [bad]) == (2, [0.25])
    policy, library, _ = built("actuator")
    for effort in ([bad], None):
        assert torque(library, [0.0], [0.0], effort) == (2, list(policy.point.holding_torque))


def test_the_rate_limit(built):
    out = doubles([5.0])
    built("one")[1].limit_rate(doubles([1.0]), ctypes.c_double(0.01), out)
    assert out[0] == 2.0


def test_a_name_stays_text(built):
    library = built("one")[1]
    library.name.restype = ctypes.c_char_p
    assert library.name(0).decode() == NAMES[0]


@pytest.mark.parametrize("compiler", ["cc -std=c99 -x c", "c++ -std=c++11 -x c++"])
def test_two_policies_share_a_source_file_even_unused(built, compiler):
    if not shutil.which(compiler.split()[0]):
        pytest.skip("there is no C++ compiler")
    folder = built("one")[2]
    (folder / "other.h").write_text(c_header(built("several")[0].point, "other"))
    (folder / "both").write_text('#include "policy.h"\n#include "other.h"\n')
    subprocess.run([*compiler.split(), *STRICT, "-c", "both"], cwd=folder, check=True)


def test_the_manuals_example_compiles(built):
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text("utf-8")
    folder = built("one")[2]
    (folder / "step.c").write_text(re.search(r"```c\n(.*?)```", manual, re.S)[1])
    subprocess.run(["cc", "-std=c99", *STRICT, "-c", "step.c"], cwd=folder, check=True)


def test_a_prefix_must_be_a_c_name(built):
    with pytest.raises(InputError, match="C name"):
        c_header(built("one")[0].point, "a b")
