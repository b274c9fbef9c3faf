"""`radp learn`: from logs to a policy file."""

import argparse
import math
import os
import sys
from functools import partial

from radp_ros.atomic import write_atomically
from radp_ros.commands.outputs import check_outputs
from radp_ros.commands.summary import brief
from radp_ros.errors import InputError, NotLearnable
from radp_ros.learning.policy_file import save_policy
from radp_ros.learning.result import Result
from radp_ros.learning.samples import Samples
from radp_ros.logs import LogOptions, read_log
from radp_ros.logs.columns import parse_mapping
from radp_ros.logs.options import check_size
from radp_ros.progress import Progress
from radp_ros.resources import configuration
from radp_ros.settings import Settings
from radp_ros.settings.load import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", metavar="LOG", nargs="+", help="a CSV file, or a bag's folder, .mcap or .db3")
    add("--config", metavar="FILE", required=True, help="a ROS parameter file, or a preset")
    add("--out", metavar="POLICY", required=True, help="the policy file to write")
    add(
        "--report",
        metavar="HTML",
        nargs="?",
        const="",
        help="write a page about the result or the refusal; by default beside the policy",
    )
    add(
        "--columns",
        metavar="OURS=THEIRS",
        nargs="+",
        action="extend",
        default=[],
        help="a CSV file's own column names, as in time=t[ms],elbow/position=q1",
    )
    add("--states", metavar="TOPIC", help="a bag's topic of joint states")
    add("--commands", metavar="TOPIC", help="a bag's topic of torque commands")
    add("--start", metavar="S", type=seconds, help="begin this long after each log's first sample")
    add("--end", metavar="S", type=seconds, help="end this long after each log's first sample")


def seconds(text: str) -> float:
    """Read a time. argparse names this function in its message."""
    value = float(text)
    if not 0 <= value < math.inf:
        raise ValueError(text)
    return value


def run(arguments: argparse.Namespace) -> int:
    config = configuration(arguments.config)
    settings = load_settings(config)
    report = arguments.report
    if report == "":
        report = os.path.splitext(arguments.out)[0] + ".html"
    check_outputs([arguments.out, report], [str(config), *arguments.logs])
    notes: list[str] = []
    with Progress() as progress:
        recordings = _read(arguments, settings, notes, progress)
        result = _learn(recordings, settings, report, progress)
        if report:
            from radp_ros.report.page import render

            progress("Drawing the report")
            write_atomically(report, render(settings, result))
        save_policy(result.policy, arguments.out)
    for note in notes:
        print(f"radp: note: {note}", file=sys.stderr)
    print(f"Learned from {sum(len(samples.time) for samples in recordings):,} samples.")
    print(brief(result.policy.place))
    print(f"Wrote {arguments.out}" + (f" and {report}." if report else "."))
    return 0


def _read(
    arguments: argparse.Namespace, settings: Settings, notes: list[str], progress: Progress
) -> list[Samples]:
    if None not in (arguments.start, arguments.end) and arguments.start >= arguments.end:
        raise InputError("`--start` must be before `--end`.")
    columns = parse_mapping(arguments.columns, settings.names)
    recordings = []
    for path in dict.fromkeys(arguments.logs):
        heard: list[str] = []
        options = LogOptions(
            columns,
            arguments.states,
            arguments.commands,
            arguments.start,
            arguments.end,
            note=heard.append,
            progress=partial(progress, f"Reading {path}"),
        )
        recordings.append(read_log(path, settings, options))
        notes += [f"{path}: {note}" for note in heard]
        try:
            rows = sum(len(samples.time) for samples in recordings)
            check_size(rows, 1 + 4 * len(settings.joints), "samples")
        except InputError as error:
            raise InputError(f"With {path}, taking the logs as one, {error}") from None
    return recordings


def _learn(
    recordings: list[Samples], settings: Settings, report: str | None, progress: Progress
) -> Result:
    from radp_ros.learning.learn import learn  # SciPy is slow to load, so bad input comes first.

    progress("Fitting the momentum balance")
    try:
        return learn(
            recordings, settings, on_iterate=lambda index, _: progress(f"Iteration {index + 1}")
        )
    except NotLearnable as error:
        if not report:
            raise
        from radp_ros.report.page import render_refusal

        progress("Drawing the report")
        write_atomically(report, render_refusal(settings, recordings, error))
        raise NotLearnable(error.check, f"{error.message} See {report}.") from None
