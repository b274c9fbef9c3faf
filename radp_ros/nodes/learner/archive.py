"""The files of every run, in `output`. This module does not import rclpy.

    policy.json, report.html     copies of the latest policy and of its report
    preview.html                 the exploration path that was last previewed
    recordings/<run>.csv         each run's samples, written as they come
    runs/<time>-<run>/           one run's policy.json, report.html and recordings/
    runs/<time>-<run>/work.csv   the motion of the job from which its policy was learned or refitted
    runs/<time>-<run>/earlier/   the policies and reports that a retune or a refit replaced

A report never stands beside a policy that it does not describe.
"""

import contextlib
import os
import re
import shutil
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from radp_ros.atomic import check_writable, write_atomically
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs.recorder import Recorder
from radp_ros.policy.file import load_policy, misfit, save_policy
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings

POLICY, REPORT, RECORDINGS, RUNS = "policy.json", "report.html", "recordings", "runs"
PREVIEW, WORK = "preview.html", "work.csv"
RUN_SHOWN = 2.0  # s of `run`, by the stamps, that the report waits for, to show the joints settle


def saved_policy(settings: Settings) -> Policy | None:
    """Return the policy in `policy_file`, if that is set, or raise `InputError`."""
    path = settings.wiring.policy_file
    policy = load_policy(path) if path else None
    if policy and (reason := misfit(policy, settings.joints)):
        raise InputError(f"{path} does not fit this configuration: {reason}.")
    return policy


def replace_saved_policy(policy: Policy, path: Path) -> Path:
    """Save a policy that the controller has completed. Return where the user's file is kept."""
    kept = _unused(path.with_name(f"{path.stem}-before{path.suffix}"))
    with _writing(path):
        shutil.copy2(path, kept)
    save_policy(policy, path)
    return kept


class Archive:
    """A method that cannot write raises `InputError`. `folder` replaces the settings' `output`."""

    def __init__(self, settings: Settings, folder: Path | None = None) -> None:
        self.folder = Path(folder or settings.wiring.output).expanduser().absolute()
        check_writable(self.folder / POLICY)
        self._names = settings.names
        self._folders = [self.folder]
        if settings.wiring.policy_file:  # Its recordings let it be retuned with no new motion.
            self._folders.append(Path(settings.wiring.policy_file).absolute().parent)

    def save(self, policy: Policy) -> None:
        """Make this the latest policy. Its recordings must have been written."""
        folder = self.run_folder(policy.run)
        with _writing(self.folder):
            self._keep_latest()
            self._set_aside(folder)
            save_policy(policy, folder / POLICY)
            self._gather(policy, folder)
            (self.folder / REPORT).unlink(missing_ok=True)
        save_policy(policy, self.folder / POLICY)

    def report_paths(self, run: str) -> list[Path]:
        """Return where the report of the policy that was just saved goes."""
        return [self.run_folder(run) / REPORT, self.folder / REPORT]

    def refusal_paths(self, run: str) -> list[Path]:
        """Return where the page of a refusal goes: wherever there is no policy."""
        with contextlib.suppress(OSError):
            self._link(run, self.run_folder(run))
        return [path for path in self.report_paths(run) if not path.with_name(POLICY).exists()]

    def save_report(self, run: str, page: str) -> None:
        for path in self.report_paths(run):
            write_atomically(path, page)

    def absorb(self, made: Path) -> None:
        """Add the latest run of another archive, as the latest of this one."""
        for path in (made / RECORDINGS).glob("*.csv"):
            write_atomically(self.folder / RECORDINGS / path.name, path.read_text("utf-8"))
        self.save(policy := load_policy(made / POLICY))
        self.save_report(policy.run, (made / REPORT).read_text("utf-8"))

    def record(self, run: str, samples: Samples) -> None:
        Recorder(_recording(self.folder, run), self._names).append(samples)

    def keep_work(self, run: str, recordings: Sequence[Samples]) -> None:
        """Keep the motion of the latest policy only, since refits go on for months."""
        path = self.run_folder(run) / WORK
        with _writing(path):
            path.unlink(missing_ok=True)
        for samples in recordings:
            Recorder(path, self._names).append(samples)

    def recall(self, run: str) -> Samples | None:
        found = (Recorder(_recording(folder, run), self._names).read() for folder in self._folders)
        return next((samples for samples in found if samples is not None), None)

    def lacking(self, run: str) -> str:
        """Say what to do about a saved policy whose recording `recall` does not find."""
        return (
            f"the saved policy's motion is not in {_recording(self._folders[-1], run)}. Put it "
            "there, or call radp/relearn."
        )

    def run_folder(self, run: str) -> Path:
        """Return a run's folder, which an earlier process may have made, or make it."""
        with _writing(self.folder / RUNS):
            folder = next((self.folder / RUNS).glob(f"{'?' * 15}-{_stem(run)}"), None)
            folder = folder or self._named(time.time(), run)
            folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _named(self, when: float, run: str) -> Path:
        stamp = time.strftime("%Y%m%d-%H%M%S", time.localtime(when))
        return self.folder / RUNS / f"{stamp}-{_stem(run)}"

    def _keep_latest(self) -> None:
        """Give a folder to a policy that has none: an earlier release's, or one put there."""
        latest = self.folder / POLICY
        if not latest.is_file():
            return
        content, kept = latest.read_bytes(), (self.folder / RUNS).glob(f"*/{POLICY}")
        if any(path.read_bytes() == content for path in sorted(kept, reverse=True)):
            return
        folder = _unused(self._named(latest.stat().st_mtime, "found"))
        folder.mkdir(parents=True)
        for path in filter(Path.is_file, (latest, self.folder / REPORT)):
            shutil.copy2(path, folder)
        with contextlib.suppress(InputError):
            self._gather(load_policy(latest), folder)

    def _set_aside(self, folder: Path) -> None:
        if not (folder / POLICY).exists():
            (folder / REPORT).unlink(missing_ok=True)  # A refusal's, which no longer holds.
            return
        (earlier := folder / "earlier").mkdir(exist_ok=True)
        numbers = re.findall(r"policy-(\d+)\.json", " ".join(os.listdir(earlier)))
        number = 1 + max(map(int, numbers), default=0)
        with contextlib.suppress(FileNotFoundError):
            (folder / REPORT).rename(earlier / f"report-{number}.html")
        shutil.copy2(folder / POLICY, earlier / f"policy-{number}.json")

    def _gather(self, policy: Policy, folder: Path) -> None:
        for source in {law.source for law in policy.points or (policy.active,)}:
            self._link(source, folder)

    def _link(self, run: str, folder: Path) -> None:
        """A hard link takes no room, and grows with the recording."""
        origin = next(filter(Path.is_file, (_recording(f, run) for f in self._folders)), None)
        copy = _recording(folder, run)
        if origin is None or (copy.exists() and copy.samefile(origin)):
            return
        copy.parent.mkdir(exist_ok=True)
        try:
            os.link(origin, copy)
        except OSError:
            shutil.copy2(origin, copy)


def _stem(run: str) -> str:
    """The name comes from a message or a file, and must not lead out of the folder."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", run)[:100]


def _recording(folder: Path, run: str) -> Path:
    return folder / RECORDINGS / f"{_stem(run)}.csv"


def _unused(path: Path) -> Path:
    while path.exists():
        path = path.with_stem(f"{path.stem}+")
    return path


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        where = error.filename or path
        raise InputError(f"Cannot write {where}: {error.strerror or error}.") from None
