"""Opening the files of a rosbag2 through the rosbags library, whatever its metadata says."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from radp_ros.errors import InputError
from radp_ros.text import printable


def open_readers(path: Path, stack: ExitStack, note: Callable[[str], None]) -> list[Any]:
    """Return one reader for a bag's folder, or one for each of its storage files."""
    try:
        from rosbags.rosbag2 import Reader
    except ImportError:
        raise InputError(
            "reading a bag needs the rosbags library. Install it with `pip install rosbags`."
        ) from None
    folder = path.parent if path.name == "metadata.yaml" else path
    files = _storage_files(folder) if folder.is_dir() else [folder]
    with as_input_error():
        if (folder / "metadata.yaml").exists():
            try:
                reader = stack.enter_context(Reader(folder))
                if any(connection.msgcount for connection in connections_of(reader)) or not files:
                    return [reader]
                problem = "it lists no messages"
            except Exception as error:
                if not files:
                    raise
                problem = (
                    _said(error) if (folder / "metadata.yaml").stat().st_size else "it is empty"
                )
            note(f"its metadata.yaml is of no use ({problem}), so its storage files are read.")
        if not files:
            raise InputError(
                "it is a folder, but not one bag's: that has a metadata.yaml, or the .mcap or .db3 "
                "files of one recording. Name the log itself."
            )
        return [stack.enter_context(Reader(file)) for file in files]


def connections_of(reader: Any) -> list[Any]:
    """Return the topics as the storage files describe them.

    From 0.11.7 on, rosbags yields nothing for a topic whose QoS or hash in metadata.yaml differs.
    """
    storages = getattr(reader.storage, "storages", None) or [reader]
    return [connection for storage in storages for connection in storage.connections]


def _storage_files(folder: Path) -> list[Path]:
    """Return the files of the one recording in a folder, in order; none if it has several."""
    found = [*folder.glob("*.mcap"), *folder.glob("*.db3")]
    files = [file for file in found if not file.name.startswith("._")]  # macOS leaves these.
    if len({file.stem.rstrip("0123456789") for file in files}) != 1:
        return []
    return sorted(files, key=lambda file: (len(file.name), file.name))


def _said(error: Exception) -> str:
    return printable(str(error)[:300]).rstrip(".")


@contextmanager
def as_input_error() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage shows as any error of the storage or the decompressor.
        raise InputError(
            f"it cannot be read as a ROS 2 bag ({_said(error)}). If the recorder was killed, try "
            "`mcap recover`. If the bag is compressed, name its folder, with its metadata.yaml."
        ) from None
