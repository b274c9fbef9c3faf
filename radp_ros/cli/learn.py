"""`radp learn`: from logs to a policy file."""

import argparse
import math
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from radp_ros.atomic import write_atomically
from radp_ros.cli import arm_summary, summary
from radp_ros.cli.configuration import add_namespace_argument, print_note
from radp_ros.cli.outputs import check_outputs
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError, NotLearnable
from radp_ros.logs import LogOptions, read_log
from radp_ros.logs.measured import measured_joints
from radp_ros.logs.options import check_size
from radp_ros.logs.tables.columns import parse_mapping
from radp_ros.policy.file import save_policy
from radp_ros.progress import Progress
from radp_ros.resources import configuration
from radp_ros.settings import Settings
from radp_ros.settings.load import read_values, settings_from

if TYPE_CHECKING:
    from radp_ros.learning.arm.result import ArmResult
    from radp_ros.learning.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", metavar="LOG", nargs="+", help="a CSV file, or a bag's folder, .mcap or .db3")
    add("--config", metavar="FILE", required=True, help="a ROS parameter file, or a preset")
    add_namespace_argument(parser)
    add("--urdf", metavar="FILE", help="the arm's description, in place of the configuration's")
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
        help="a CSV file's column names or numbers, as in time=t[ms],elbow/position=q1",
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
    settings = _settings(config, arguments)
    report = _report_path(arguments)
    urdf = settings.arm.description_file
    check_outputs([arguments.out, report], [str(config), urdf, *arguments.logs])
    recordings: list[Samples] = []
    with Progress() as progress:
        try:
            recordings = _read(arguments, settings, progress)
            progress("Learning")
            result, figures = _learned(recordings, settings)
        except NotLearnable as error:
            if not report:
                raise
            from radp_ros.report.refusal import render_refusal

            progress("Drawing the report")
            write_atomically(report, render_refusal(settings, recordings, error))
            raise NotLearnable(error.check, f"{error.message} See {report}.") from None
        if report:
            from radp_ros.report.page import render

            progress("Drawing the report")
            write_atomically(report, render(settings, result))
        save_policy(result.policy, arguments.out)
    for note in result.notes:
        print_note(note)
    print(f"Learned from {sum(len(samples.time) for samples in recordings):,} samples.")
    print(figures)
    print(f"Wrote {arguments.out}" + (f" and {report}." if report else "."))
    return 0


def _learned(recordings: list[Samples], settings: Settings) -> tuple["Result | ArmResult", str]:
    """Return the result and its main figures. The learners load slowly, so bad input goes first."""
    if settings.description is None:
        from radp_ros.learning.learn import learn

        result = learn(recordings, settings)
        return result, summary.brief(result.policy.point)
    from radp_ros.learning.arm.learn import learn_from_log

    arm = learn_from_log(recordings, settings)
    assert arm.policy.arm is not None
    return arm, arm_summary.brief(arm.policy.arm)


def _settings(config: Path, arguments: argparse.Namespace) -> Settings:
    values = read_values(config, arguments.namespace, print_note)
    if arguments.urdf:
        values.update(description_file=arguments.urdf, description_topic=None)
    try:
        settings = settings_from(values)
    except InputError as error:
        raise InputError(f"{config}: {error}") from None
    if not settings.complete:
        raise InputError(
            f"{config} takes the URDF from a topic, which `radp learn` does not listen to. Name "
            "the file with `--urdf`, or set `description_file`."
        )
    for note in settings.description.notes(settings.names) if settings.description else ():
        print_note(note)
    return settings


def _report_path(arguments: argparse.Namespace) -> str | None:
    report = arguments.report
    if report == "":
        return os.path.splitext(arguments.out)[0] + ".html"
    # In `--report a.csv b.csv`, the first log is taken for the report's name.
    if report and os.path.isfile(report) and not report.lower().endswith((".html", ".htm")):
        raise InputError(
            f"The report would replace {report}, which is no HTML file. Put the logs before "
            "`--report`, or give it a name that ends in .html."
        )
    return report


def _read(arguments: argparse.Namespace, settings: Settings, progress: Progress) -> list[Samples]:
    if None not in (arguments.start, arguments.end) and arguments.start >= arguments.end:
        raise InputError("`--start` must be before `--end`.")
    measured = [joint.name for joint in measured_joints(settings)]
    columns = parse_mapping(arguments.columns, settings.names, measured)
    recordings, notes = [], []
    for path in {os.path.realpath(path): path for path in arguments.logs}.values():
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
    for note in notes:
        progress.say(f"radp: note: {note}")
    return recordings
