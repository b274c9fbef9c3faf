"""docs/cli.md and the parser agree."""

import re
import shlex
from pathlib import Path

import pytest

from radp_ros.cli import build_parser

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("command", ["demo", "init", "learn", "inspect", "export"])
def test_each_option_is_described(radp, command):
    sections = (DOCS / "cli.md").read_text("utf-8").split("\n## ")
    [section] = [text for text in sections if text.startswith(f"radp {command}\n")]
    usage = radp(command, "--help")[1].partition("\n\n")[0]
    assert set(re.findall(r"--[a-z-]+", usage)) == set(re.findall(r"`(--[a-z-]+)", section))


@pytest.mark.parametrize("page", ["cli.md", "logs.md"])
def test_each_example_is_a_valid_command_line(page):
    text = (DOCS / page).read_text("utf-8").replace("\\\n", "")
    examples = re.findall(r"^radp (.*)", text, re.M)
    assert examples
    for example in examples:
        assert callable(build_parser().parse_args(shlex.split(example)).run)
