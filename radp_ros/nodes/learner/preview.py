"""Shows the exploration path that the controller has planned, in RViz and as a page."""

from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import workspace
from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.errors import InputError
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode
from radp_ros.nodes.learner.planned_path import unpacked
from radp_ros.nodes.learner.reporter import Reporter
from radp_ros.planning.collision import load_scene
from radp_ros.planning.trajectory import Trajectory
from radp_ros.report.arm.drawing import skeleton
from radp_ros.settings import Settings

_TRAIL = 600  # points on the tool's trail: one every 50 ms of a whole exploration
_POSES = 20  # of the whole arm, which show the space that it sweeps
_LINE = 0.003  # of the arm's reach
_BLUE, _PALE = (0.2, 0.6, 1.0, 1.0), (0.8, 0.8, 0.8, 0.35)
_OBSTACLE = (1.0, 0.55, 0.1, 0.45)


class Preview:
    """The learner draws, since the controller has no time to. A page is made only on request."""

    def __init__(self, node: RadpNode, settings: Settings, page: Path) -> None:
        assert settings.description is not None
        self._settings, self._page, self._log = settings, page, node.get_logger()
        self._description = settings.description
        self._model = prior_model(self._description, settings.names, settings.arm.gravity, False)
        self._reach = float(np.linalg.norm(self._model.chain.translation, axis=1).sum()) or 1.0
        self._markers = node.publisher(topics.MARKERS)
        self._markers.publish(MarkerArray(markers=self._obstacles()))
        self.reporter = Reporter()
        node.listen(topics.PLANNED_PATH, self._show)
        node.tasks.every(0.1, lambda: self.reporter.log_outcome(self._log))

    def _show(self, message: Any) -> None:
        settings = self._settings
        if (planned := unpacked(message, len(settings.joints))) is None:
            return
        path, previewed = planned
        self._markers.publish(MarkerArray(markers=[*self._obstacles(), *self._motion(path)]))
        if previewed:
            self.reporter.draw([self._page], "render_preview", settings, path, self._unchecked())

    def _unchecked(self) -> list[str]:
        settings = self._settings
        lower, upper = workspace(settings.joints)
        try:
            return load_scene(self._description, settings.names, settings.scene, (lower, upper))[1]
        except InputError as error:  # The controller's computer may have what this one lacks.
            return [f"See the controller's diagnostics for what is not checked. Here: {error}"]

    def _obstacles(self) -> list[Marker]:
        scene, reach = self._settings.scene, self._reach
        boxes = np.reshape(scene.boxes, (-1, 6)).tolist()
        if scene.floor is not None:
            depth = _LINE * reach
            boxes.append([0.0, 0.0, scene.floor - depth / 2, 2 * reach, 2 * reach, depth])
        markers = []
        for index, (x, y, z, *sides) in enumerate(boxes):
            markers.append(marker := self._marker("obstacles", Marker.CUBE, _OBSTACLE, sides))
            marker.id, marker.pose.position = index, Point(x=x, y=y, z=z)
        return markers

    def _motion(self, path: Trajectory) -> list[Marker]:
        segments = skeleton(self._model, path.states(np.linspace(path.start, path.end, _TRAIL))[0])
        return [
            self._lines("tool", Marker.LINE_STRIP, _BLUE, segments[:, -1, 1]),
            self._lines("poses", Marker.LINE_LIST, _PALE, segments[:: _TRAIL // _POSES]),
        ]

    def _lines(self, name: str, kind: int, colour: tuple[float, ...], points: Array) -> Marker:
        marker = self._marker(name, kind, colour, [_LINE * self._reach, 0.0, 0.0])
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.reshape(-1, 3).tolist()]
        return marker

    def _marker(self, name: str, kind: int, colour: tuple[float, ...], size: list[float]) -> Marker:
        marker = Marker(ns=name, type=kind, frame_locked=True)
        marker.header.frame_id = self._description.root
        marker.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        marker.scale = Vector3(**dict(zip("xyz", size, strict=True)))
        return marker
