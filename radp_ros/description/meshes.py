"""Where a URDF's mesh files are."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from radp_ros.description.robot import Description

_IN_PACKAGE = re.compile(r"(?:(?:package|model)://+|(?:file://)?\$\(find )([^/)]+)\)?/+(.+)")


def find_mesh(description: Description, filename: str) -> Path | None:
    """Return the file that a `package://` or `file://` address or a path names, if it exists."""
    for spelling in dict.fromkeys((filename, unquote(filename), filename.replace("\\", "/"))):
        for path in _candidates(description.folder, spelling):
            if os.path.isfile(path):
                return path.absolute()
    return None


def _candidates(folder: Path | None, filename: str) -> Iterator[Path]:
    found = _IN_PACKAGE.fullmatch(filename)
    if found is None:
        path = Path(filename.removeprefix("file://"))
        yield folder / path if folder else path
        return
    package, inside = found.groups()
    for prefix in _search_path("AMENT_PREFIX_PATH"):
        yield prefix / "share" / package / inside
    above = [folder, *folder.parents] if folder else []
    for place in (*_search_path("ROS_PACKAGE_PATH"), *above):
        yield place / package / inside
    for place in above:  # The URDF's own package, in a folder of another name.
        if os.path.isfile(place / "package.xml"):
            yield place / inside
            break


def _search_path(variable: str) -> list[Path]:
    return [Path(part) for part in os.environ.get(variable, "").split(os.pathsep) if part]
