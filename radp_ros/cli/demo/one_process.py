"""The demo without ROS: the plant, the controller and the learner take turns."""

from collections.abc import Mapping
from typing import Any

from radp_ros.atomic import write_atomically
from radp_ros.cli.demo.progress_messages import doing, gave_up
from radp_ros.control.messages import Status
from radp_ros.nodes.learner.archive import REPORT, RUN_SHOWN, Archive
from radp_ros.progress import Progress
from radp_ros.settings.load import settings_from, simulation_from


def learn(values: Mapping[str, Any], progress: Progress) -> None:
    """Leave the learner's files in `output`, or raise `NotLearnable`."""
    from radp_ros.report.page import render
    from radp_ros.sim.loop import run_in_process
    from radp_ros.sim.rig import with_simulated_description

    def show(status: Status, time: float) -> None:
        progress(doing(status.phase, status.explored, status.coverage))

    sim = simulation_from(values)
    settings = with_simulated_description(settings_from(values), sim)
    outcome = run_in_process(settings, sim, run_seconds=RUN_SHOWN, progress=show)
    status, result = outcome.status, outcome.result
    if outcome.refusal or result is None or outcome.samples is None:
        raise outcome.refusal or gave_up(status.phase, status.cause)
    progress("Drawing the report")
    archive = Archive(settings)
    archive.save(result.policy)
    archive.record(result.policy.active.source, outcome.samples)
    write_atomically(archive.folder / REPORT, render(settings, result, outcome.trace, sim))
