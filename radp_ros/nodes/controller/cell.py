"""What an arm in a cell adds: its payload, the external torque, weighing and the preview."""

import array
from collections.abc import Callable

from geometry_msgs.msg import InertiaStamped
from sensor_msgs.msg import JointState

from radp_ros.control.controller import Controller
from radp_ros.control.messages import Reply
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode
from radp_ros.nodes.common.driver import set_stamp
from radp_ros.nodes.controller.slow_service import SlowService
from radp_ros.nodes.learner.planned_path import packed
from radp_ros.planning.trajectory import Trajectory

_TORQUE_PERIOD = 0.02  # s: two of the observer's updates
_SLOW_PERIOD = 0.1  # s, for a payload's estimate, which takes longer than that to change


class CellInterface:
    """`now` gives the controller's time, and `stamp_ns` the stamp of the newest state."""

    def __init__(
        self,
        node: RadpNode,
        controller: Controller,
        now: Callable[[], float],
        stamp_ns: Callable[[], int],
    ) -> None:
        self._controller, self._now, self._stamp_ns = controller, now, stamp_ns
        self._services = [
            SlowService(node, topics.WEIGH.name, self._weigh, lambda: controller.weighed),
            SlowService(node, topics.PREVIEW.name, self._preview, lambda: controller.previewed),
        ]
        self._path: Trajectory | None = None
        node.tasks.every(_SLOW_PERIOD, self._serve)
        if node.settings.described:
            self._payloads = node.publisher(topics.PAYLOAD)
            self._torques = node.publisher(topics.EXTERNAL_TORQUE)
            self._paths = node.publisher(topics.PLANNED_PATH)
            self._payload = InertiaStamped()
            self._torque = JointState(name=list(node.settings.names))
            node.tasks.every(_TORQUE_PERIOD, self._publish_torque)
            node.tasks.every(_SLOW_PERIOD, self._publish_payload)
            node.tasks.every(_SLOW_PERIOD, self._publish_path)

    def close(self) -> None:
        for service in self._services:
            service.answer(Reply(False, "The controller has shut down."))

    def _serve(self) -> None:
        for service in self._services:
            service.serve()

    def _weigh(self) -> Reply:
        return self._controller.weigh(self._now())

    def _preview(self) -> Reply:
        return self._controller.preview(self._now())

    def _publish_torque(self) -> None:
        if self._torques.get_subscription_count() and (torque := self._controller.external_torque):
            set_stamp(self._torque.header.stamp, self._stamp_ns())
            self._torque.effort = array.array("d", torque)
            self._torques.publish(self._torque)

    def _publish_payload(self) -> None:
        if self._payloads.get_subscription_count() and (payload := self._controller.payload):
            message, centre = self._payload, self._payload.inertia.com
            set_stamp(message.header.stamp, self._stamp_ns())
            message.inertia.m, (centre.x, centre.y, centre.z), message.header.frame_id = payload
            self._payloads.publish(message)

    def _publish_path(self) -> None:
        path = self._controller.exploration_path
        if path is not None and path is not self._path:
            self._path = path
            self._paths.publish(packed(path, self._controller.phase in ("idle", "hold")))
