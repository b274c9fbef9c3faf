"""Finds the files that ship beside the code: presets, launch files and the rqt layout."""

from pathlib import Path

from radp_ros.errors import InputError


def shared_file(relative: str) -> Path:
    """Return the path of a shipped file, such as `config/reach.yaml`."""
    package = Path(__file__).resolve().parent
    if (package.parent / "package.xml").is_file():
        return package.parent / relative
    # pip and colcon both install to <prefix>/share, with the code at some depth under <prefix>.
    for prefix in Path(__file__).absolute().parents:
        share = prefix / "share" / "radp_ros"
        if (share / "package.xml").is_file():
            return share / relative
    raise InputError(f"{relative} was not installed with {package}. Install radp_ros again.")


def presets() -> list[str]:
    """Return the names of the shipped simulations."""
    return sorted(path.stem for path in shared_file("config").glob("*.yaml"))


def configuration(name_or_path: str | Path) -> Path:
    """Return the file of a preset, or the user's own file, as an absolute path."""
    if name_or_path in presets():
        return shared_file(f"config/{name_or_path}.yaml")
    path = Path(name_or_path).expanduser()
    if not path.exists():
        raise InputError(
            f"{name_or_path} is neither a file nor a preset. "
            f"The presets are {', '.join(presets())}."
        )
    return path.absolute()
