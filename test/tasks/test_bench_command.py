"""`python -m benchmarks`, on a copy of the runner with sections of our own."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import page

SECTIONS = {
    "first": "def section(): return r'one \\1'",
    "raises": "def section(): return 1 / 0",
    "dies": "import os\ndef section(): os._exit(9)",
    "absent": "from . import page\ndef section(): raise page.Unavailable('no data')",
    "last": "def section(): return 'two'",
}


@pytest.fixture
def bench(tmp_path):
    (tmp_path / "benchmarks").mkdir()
    (tmp_path / "docs").mkdir()
    for name in ("__init__.py", "__main__.py", "page.py"):
        shutil.copy(Path(page.__file__).with_name(name), tmp_path / "benchmarks")
    for name, source in SECTIONS.items():
        (tmp_path / "benchmarks" / f"{name}.py").write_text(source)
    document = tmp_path / "docs" / "benchmarks.md"
    document.write_text("".join(f"Prose\n<!-- {n} -->\nold {n}\n<!-- /{n} -->\n" for n in SECTIONS))

    def run(*words):
        command = [sys.executable, "-m", "benchmarks", *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done, document.read_text(encoding="utf-8")

    return run


def test_a_failing_section_loses_only_its_own_figures(bench):
    done, text = bench()
    assert done.returncode == 1
    assert "left as they were: raises, dies." in done.stderr
    assert "Skipped, since no data." in done.stdout
    assert [name for name in SECTIONS if f"old {name}" in text] == ["raises", "dies", "absent"]
    assert "one \\1\n\n*`make bench ARGS=first` took" in text
    assert text.count("Prose") == len(SECTIONS)


def test_a_section_runs_by_name_and_can_be_only_printed(bench):
    done, text = bench("last", "--print")
    assert (done.returncode, "two" in done.stdout, "old last" in text) == (0, True, True)
    done, text = bench("last")
    assert (done.returncode, "old last" in text, "old first" in text) == (0, False, True)


def test_an_unknown_section_lists_the_known_ones(bench):
    done, text = bench("first", "frist")
    assert done.returncode == 2
    assert "'frist'. Choose from first, raises" in done.stderr
    assert "old first" in text


def test_every_section_of_the_page_has_its_module():
    assert page.sections()
    assert [n for n in page.sections() if not importlib.util.find_spec(page.module(n))] == []
