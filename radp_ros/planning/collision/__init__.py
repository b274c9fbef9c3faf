"""Collision checks of paths, against the arm itself and the configured obstacles."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from radp_ros.arrays import Array
from radp_ros.description import Description
from radp_ros.errors import InputError
from radp_ros.settings.scene import SceneSettings

if TYPE_CHECKING:
    from radp_ros.planning.collision.scene import Scene


def load_scene(
    description: Description,
    names: Sequence[str],
    settings: SceneSettings,
    workspace: tuple[Array, Array],
    others: Mapping[str, float] | None = None,
) -> tuple["Scene | None", list[str]]:
    """Return the scene, if there is anything to check, and warnings of what is not checked.

    `others` holds the positions of joints that are not driven, and may go on changing.

    This reads the meshes, which can take a second. It raises `InputError` for an SRDF that cannot
    be read, and where obstacles are configured but Coal is missing.
    """
    obstacles = settings.floor is not None or bool(settings.boxes)
    if not obstacles and not any(link.collisions for link in description.carried_by(names)):
        return None, [
            f"{description.source} gives the arm no collision shapes, so no path is checked for "
            "collisions. The whole workspace must be free."
        ]
    try:
        from radp_ros.planning.collision.scene import Scene
    except ImportError:
        lack = "Collision checks need Coal: `pip install 'radp_ros[arm]'`, or `coal` from rosdep."
        if obstacles:
            raise InputError(f"`scene` has obstacles. {lack}") from None
        return None, [f"No path is checked, so the whole workspace must be free. {lack}"]
    scene = Scene(description, names, settings, workspace, {} if others is None else others)
    return scene, scene.warnings
