"""Writing a file so that a reader sees all of the old content or all of the new."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from radp_ros.errors import InputError


def write_atomically(path: str | Path, text: str | bytes) -> None:
    """Replace `path`, making its folder if needed, or raise `InputError`. Text becomes UTF-8."""
    content = text if isinstance(text, bytes) else text.encode("utf-8", "backslashreplace")
    try:
        target = Path(path)
        if target.exists() and not target.is_file():  # Renaming would replace /dev/null itself.
            target.write_bytes(content)
        else:
            _replace(Path(os.path.realpath(target)), content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def check_writable(path: str | Path) -> None:
    """Raise `InputError` now if `write_atomically` is bound to fail after some long work."""
    if os.path.isdir(path) or str(path).endswith(("/", os.sep)):
        raise InputError(f"Cannot write {path}: it is a folder. Name a file in it.")
    if os.path.exists(path) and not os.path.isfile(path):
        return
    folder = next(filter(os.path.exists, Path(os.path.realpath(path)).parents))
    if not folder.is_dir():
        raise InputError(f"Cannot write {path}: {folder} is not a folder.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {path}: the folder {folder} is read-only.")


def _replace(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".radp-{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
