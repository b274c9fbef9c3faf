"""Reading any kind of log."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs.measured import measured_joints
from radp_ros.logs.options import LogOptions
from radp_ros.logs.tables.csv_log import read_csv
from radp_ros.settings import Settings
from radp_ros.text import listed

_BAG_MARKS = (b"\x89MCAP", b"SQLite format 3")


def read_log(path: str | Path, settings: Settings, options: LogOptions | None = None) -> Samples:
    """Return the samples in a CSV file or a rosbag2.

    Raises `InputError` if it cannot be read, and `NotLearnable` for a bag with no commands.
    """
    path, options = Path(path), options or LogOptions()
    if _is_bag(path):
        from radp_ros.logs.bags.bag_log import read_bag

        samples = read_bag(path, settings, options)
    else:
        samples = read_csv(path, settings, options)
    return _between(_with_known_others(samples, settings, options), options, path)


def _with_known_others(samples: Samples, settings: Settings, options: LogOptions) -> Samples:
    """Keep the measured joints that the log has positions of, and say which it lacks."""
    others = {name: own for name, own in samples.others.items() if np.isfinite(own).any()}
    if lacking := [joint.name for joint in measured_joints(settings) if joint.name not in others]:
        options.note(f"it has no positions of {listed(lacking)}, so they count as fixed at 0.")
    return replace(samples, others=others)


def _is_bag(path: Path) -> bool:
    try:
        if not path.is_file():
            return path.is_dir()
        with open(path, "rb") as stream:
            return stream.read(16).startswith(_BAG_MARKS) or path.name == "metadata.yaml"
    except OSError:
        return False  # The CSV reader says why.


def _between(samples: Samples, options: LogOptions, path: Path) -> Samples:
    if (options.start is None and options.end is None) or not len(samples.time):
        return samples
    elapsed = samples.time - samples.time[0]
    start = 0.0 if options.start is None else options.start
    end = np.inf if options.end is None else options.end
    kept = slice(np.searchsorted(elapsed, start - 1e-9), np.searchsorted(elapsed, end + 1e-9))
    if kept.start >= kept.stop:
        raise InputError(
            f"{path} has no samples in that range. `--start` and `--end` are seconds from its "
            f"first sample, and it lasts {elapsed[-1]:.6g} s."
        )
    return samples[kept]
