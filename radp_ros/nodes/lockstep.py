"""The controller's side of lockstep.

A simulated plant marks its states with `FRAME`, and repeats each until it is answered on
`radp/step` with the number of commands sent for it. Time is then the stamps' time, so a busy
computer changes nothing, and a run repeats from its seed.
"""

from std_msgs.msg import Header

from radp_ros.nodes import topics
from radp_ros.nodes.base import RadpNode
from radp_ros.nodes.driver import CommandWriter, set_stamp

FRAME = "radp_lockstep"


class Lockstep:
    def __init__(self, node: RadpNode, driver: CommandWriter) -> None:
        self._publisher = node.publisher(topics.STEP)
        self._driver = driver
        self._message = Header()
        self._counted = 0
        self.stamp_ns: int | None = None

    @property
    def heard(self) -> bool:
        return bool(self._driver.heard and self._publisher.get_subscription_count())

    def answer(self, stamp_ns: int) -> None:
        """Let the plant go on from this state. For a repeated state, repeat the answer."""
        if stamp_ns != self.stamp_ns:
            self.stamp_ns = stamp_ns
            set_stamp(self._message.stamp, stamp_ns)
            self._message.frame_id = str(self._driver.sent - self._counted)
            self._counted = self._driver.sent
        self._publisher.publish(self._message)
