"""A Trigger service whose answer takes seconds, during which its node must go on."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from radp_ros.control.messages import Reply
from radp_ros.nodes.common.inbox import Unserved


class SlowService:
    """`begin` starts the work, or refuses. `outcome` is None until the work is over.

    A call that comes meanwhile gets the same answer.
    """

    def __init__(
        self, node: Node, name: str, begin: Callable[[], Reply], outcome: Callable[[], Reply | None]
    ) -> None:
        self._begin, self._outcome = begin, outcome
        self._service: Any = node.create_service(
            Trigger, name, lambda request, response: response, callback_group=Unserved()
        )
        self._callers: list[Any] = []

    def serve(self) -> None:
        if self._callers and (reply := self._outcome()):
            self.answer(reply)
        _, caller = self._service.handle.service_take_request(Trigger.Request)
        if caller is not None:
            self._callers.append(caller)
            if len(self._callers) == 1 and not (reply := self._begin()).ok:
                self.answer(reply)

    def answer(self, reply: Reply) -> None:
        """Answer all who wait."""
        while self._callers:
            response = Trigger.Response(success=reply.ok, message=reply.message)
            self._service.send_response(response, self._callers.pop())
