"""Draws a page in a process of its own.

Drawing takes seconds and more memory than learning, and the learner must stay free to answer.
"""

import contextlib
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO, Any

from radp_ros.atomic import write_atomically
from radp_ros.errors import InputError


class Reporter:
    """`state` is empty, "drawing", "written", or says why the page could not be made."""

    def __init__(self) -> None:
        self.path = Path()
        self.state = ""
        self._child: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None

    def draw(self, paths: list[Path], page: str, *arguments: Any) -> None:
        """Begin a page in place of any under way. `page` names a function of `report.page`."""
        self.end(0.0)
        self.path = paths[-1]
        errors = tempfile.TemporaryFile()  # noqa: SIM115  It lives as long as the child.
        with tempfile.TemporaryFile() as job:
            pickle.dump((paths, page, arguments), job)
            job.seek(0)
            # A session of its own keeps Ctrl-C away, so that a page nearly done is finished.
            process = subprocess.Popen(
                [sys.executable, "-m", __name__],
                stdin=job,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
            )
        self._child, self.state = (process, errors), "drawing"

    def log_outcome(self, logger: Any) -> bool:
        """Log a page that has just been finished, and say whether there was one."""
        if not self._just_finished():
            return False
        if self.state == "written":
            logger.info(f"Wrote {self.path}")
        else:
            logger.error(f"Drawing {self.path} {self.state}")
        return True

    def _just_finished(self) -> bool:
        if self._child is None or self._child[0].poll() is None:
            return False
        (process, errors), self._child = self._child, None
        with errors:
            errors.seek(0)
            said = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        self.state = f"failed: {said or process.returncode}" if process.returncode else "written"
        return True

    def end(self, patience: float) -> None:
        if self._child is not None:
            process = self._child[0]
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(patience)
            process.kill()
            process.wait()
            self._just_finished()


def _main() -> None:
    from radp_ros.report import page

    paths, name, arguments = pickle.load(sys.stdin.buffer)
    try:
        text = getattr(page, name)(*arguments)
        for path in paths:
            write_atomically(path, text)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main()
