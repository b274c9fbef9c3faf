"""Run the benchmarks, and write their tables and plots into docs/benchmarks.md.

The page's markers say which sections there are. Each is the module of that name, whose `section()`
returns Markdown. They run one after another, each in a process of its own, so that none disturbs
another's timing and a failure loses only its own figures.
"""

import argparse
import importlib
import os
import platform
import subprocess
import sys
import time
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from benchmarks import page

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def main(words: Sequence[str] | None = None) -> int:
    known = page.sections()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", metavar="SECTION", nargs="*", help=f"of {', '.join(known)}")
    parser.add_argument("--print", action="store_true", help="leave the page's text as it is")
    parser.add_argument("--here", action="store_true", help="use this process, as for a profiler")
    options = parser.parse_args(words)
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no section {unknown[0]!r}. Choose from {', '.join(known)}.")
    failed = []
    for name in options.names or known:
        if options.here:
            _measure(name, write=not options.print)
        elif not _measure_apart(name, write=not options.print):
            failed.append(name)
    if failed:
        print(f"Failed, and left as they were: {', '.join(failed)}.", file=sys.stderr)
    return 1 if failed else 0


def _measure_apart(name: str, write: bool) -> bool:
    print(f"== {name}", flush=True)
    command = [sys.executable, "-m", "benchmarks", "--here", name, *([] if write else ["--print"])]
    root = Path(__file__).parents[1]
    return subprocess.run(command, cwd=root, env={**os.environ, **_ONE_THREAD}).returncode == 0


def _measure(name: str, write: bool) -> None:
    began = time.monotonic()
    try:
        text = importlib.import_module(page.module(name)).section().strip()
    except page.Unavailable as reason:
        print(f"Skipped, since {reason}.", flush=True)
        return
    text += f"\n\n*`make bench ARGS={name}` took {time.monotonic() - began:.0f} s on {_machine()}.*"
    print(text, end="\n\n", flush=True)
    if write:
        page.rewrite(name, text)


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"{os.cpu_count()} cores of {next(models, platform.machine())}, with Python "
        f"{platform.python_version()} and NumPy {metadata.version('numpy')}"
    )


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
