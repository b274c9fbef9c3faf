"""The example and the manual's code run, and do what they say."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from radp_ros import adp

ROOT = Path(__file__).parents[2]


def test_the_compressor_is_learned_as_well_as_its_model_allows(capsys):
    example = runpy.run_path(str(ROOT / "examples" / "compressor.py"))
    lines = (line.split(" cost: ") for line in capsys.readouterr().out.splitlines())
    costs = {name: float(figure) for name, figure in lines}

    def drift(x):
        return np.transpose(example["compressor"](x.T, [0]))

    model = adp.solve_model(drift, [0, 1], example["states"], state_cost=1, input_cost=1, degree=8)
    assert costs["learned"] == pytest.approx(model.value(example["start"]), rel=0.01)
    assert costs["learned"] == pytest.approx(costs["predicted"], rel=0.01)
    assert costs["learned"] < costs["robust"] < costs["hand-tuned"] < costs["linear part's"]


def test_the_manuals_code_finds_the_closed_form():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text("utf-8"), re.S)
    names = {}
    exec("".join(blocks), names)
    drift = 0.5 + 0.5**3
    assert names["solution"].policy([0.5]) == pytest.approx(-drift - np.hypot(drift, 0.5), rel=0.01)
