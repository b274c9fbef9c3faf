"""The learner's files: the policy, and one recording for each run."""

import re
from pathlib import Path

from radp_ros.atomic import check_writable
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs.recorder import Recorder
from radp_ros.policy.file import load_policy, misfit, save_policy
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings

POLICY, REPORT, RECORDINGS = "policy.json", "report.html", "recordings"
RUN_SHOWN = 2.0  # s of `run`, by the stamps, that the report waits for, to show the joints settle


def saved_policy(settings: Settings) -> Policy | None:
    """Return the policy in `policy_file`, if that is set, or raise `InputError`."""
    path = settings.wiring.policy_file
    policy = load_policy(path) if path else None
    if policy and (reason := misfit(policy, settings.joints)):
        raise InputError(f"{path} does not fit this configuration: {reason}.")
    return policy


class Archive:
    """A method that cannot write raises `InputError`."""

    def __init__(self, settings: Settings) -> None:
        self.folder = Path(settings.wiring.output).expanduser().absolute()
        check_writable(self.folder / POLICY)
        self._names = settings.names
        self._folders = [self.folder]
        if settings.wiring.policy_file:  # Its recordings let it be retuned with no new motion.
            self._folders.append(Path(settings.wiring.policy_file).absolute().parent)

    def save(self, policy: Policy) -> None:
        save_policy(policy, self.folder / POLICY)

    def record(self, run: str, samples: Samples) -> None:
        self._recorder(self.folder, run).append(samples)

    def recall(self, run: str) -> Samples | None:
        recordings = (self._recorder(folder, run).read() for folder in self._folders)
        return next((samples for samples in recordings if samples is not None), None)

    def _recorder(self, folder: Path, run: str) -> Recorder:
        # The name comes from a message or a file, and must not lead out of the folder.
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", run)[:100]
        return Recorder(folder / RECORDINGS / f"{stem}.csv", self._names)
