"""The exported header compiles without a warning, and its law is the Python policy."""

import ctypes
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from export.policies import ARMS, ODD_NAME, POINTS, compiled, law_of, needs_compiler

from benchmarks.export.compiled import BAD_INPUT, STRICT
from radp_ros import InputError
from radp_ros.export.c_header import c_header
from radp_ros.policy.policy import Policy
from radp_ros.settings import column

pytestmark = needs_compiler


@pytest.mark.parametrize("kind", [*POINTS, *ARMS])
def test_the_law_matches_python_near_and_far(kind):
    header, law, random = compiled(kind), law_of(kind), np.random.default_rng(0)
    policy = Policy("", 0, (), law) if kind in ARMS else Policy("", 0, (law,))
    lower, upper, speed, most = (
        column(law.joints, name) for name in ("lower", "upper", "max_velocity", "max_effort")
    )
    saturated = []
    for number, size in enumerate(np.geomspace(1e-3, 30, 300)):
        position, velocity, effort = size * random.normal(size=(3, len(law.joints)))
        reference = random.normal(size=(3, len(law.joints))) if number % 2 else None
        position += law.target if reference is None else reference[0]
        velocity += 0.0 if reference is None else reference[1]
        for robust in (True, False):
            status, torque = header.call("torque", position, velocity, effort, reference, robust)
            expected = policy.torque(position, velocity, robust, effort, reference)
            np.testing.assert_allclose(torque, expected, 0, 1e-9)
        assert status == np.any((position < lower) | (position > upper) | (abs(velocity) > speed))
        saturated.append(np.any(np.abs(expected) == most))
    assert 10 < sum(saturated) < 250


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
def test_bad_input_gives_the_safe_effort(bad):
    for position, velocity in ((bad, 0.0), (0.0, bad)):
        result = compiled("notched joint").call("torque", position, velocity, None, None, 1)
        assert result == (BAD_INPUT, 0.25)
    for effort in (bad, None):
        result = compiled("slow_actuator").call("torque", 0.0, 0.0, effort, None, 1)
        assert result == (BAD_INPUT, law_of("slow_actuator").holding_torque)


def test_the_rate_limit():
    assert compiled("notched joint").call("limit_rate", 1.0, 0.01, 9.0)[1] == 5.0


def test_a_name_stays_text():
    library = compiled("notched joint").library
    library.name.restype = ctypes.c_char_p
    assert library.name(0).decode() == ODD_NAME


@pytest.mark.parametrize(
    "compiler", ["cc -std=c99 -x c", *(f"c++ -std=c++{n} -x c++" for n in (11, 17))]
)
def test_policies_share_a_source_file_even_unused(tmp_path, compiler):
    if not shutil.which(compiler.split()[0]):
        pytest.skip("there is no C++ compiler")
    headers = [c_header(law_of(kind), f"p{n}") for n, kind in enumerate((*POINTS, *ARMS))]
    assert set(re.findall(r"#\s*include.*", "".join(headers))) == {"#include <math.h>"}
    for number, header in enumerate(headers):
        (tmp_path / f"{number}.h").write_text(header, "ascii")
    (tmp_path / "all").write_text("".join(f'#include "{n}.h"\n' for n in range(len(headers))))
    subprocess.run([*compiler.split(), *STRICT, "-c", "all"], cwd=tmp_path, check=True)


@pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler")
@pytest.mark.parametrize("kind", ["slow_actuator", "odd arm"])
def test_a_caller_of_the_step_compiles_as_cpp(kind):
    source = Path(__file__).with_name("hostile.c")
    command = ["c++", "-std=c++17", *STRICT, "-I.", "-x", "c++", "-c", str(source)]
    subprocess.run(command, cwd=compiled(kind).folder, check=True)


def test_the_law_alone_needs_no_maths_library():
    folder = compiled("reach").folder
    call = "double q = 0, t = 0; radp_limit_rate(&q, 1, &t); return radp_torque(&q, &q, 0, 1, &t);"
    (folder / "alone.c").write_text(f'#include "policy.h"\nint main(void) {{ {call} }}')
    subprocess.run(["cc", "-std=c99", "alone.c", "-o", "alone"], cwd=folder, check=True)
    subprocess.run(["./alone"], cwd=folder, check=True)


def test_the_manuals_examples_compile():
    manual = (Path(__file__).parents[2] / "docs" / "export.md").read_text("utf-8")
    folder, examples = compiled("reach").folder, re.findall(r"```c\n(.*?)```", manual, re.S)
    assert examples
    for example in examples:
        (folder / "example.c").write_text(example)
        subprocess.run(["cc", "-std=c99", *STRICT, "-c", "example.c"], cwd=folder, check=True)


def test_a_prefix_must_be_a_c_name():
    with pytest.raises(InputError, match="C name"):
        c_header(law_of("reach"), "a b")
