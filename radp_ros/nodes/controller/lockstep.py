"""The controller's side of lockstep.

A simulated plant marks its states with `LOCKSTEP_FRAME`, and repeats each until it is answered on
`radp/step` with the number of commands sent for it. Time is then the stamps' time, and stands
still while the learner solves. So a busy computer changes nothing, and a run repeats from its seed.
"""

from std_msgs.msg import Header

from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode
from radp_ros.nodes.common.driver import CommandWriter, set_stamp


class Lockstep:
    def __init__(self, node: RadpNode, driver: CommandWriter) -> None:
        self._publisher = node.publisher(topics.STEP)
        self._driver = driver
        self._message = Header()
        self._counted = 0
        self._stamp_ns: int | None = None
        self.owed = False

    def is_new(self, stamp_ns: int) -> bool:
        """Return whether this state is new. If it is a repeat, so is the answer."""
        if stamp_ns == self._stamp_ns:
            if not self.owed:
                self._publisher.publish(self._message)
            return False
        self._stamp_ns, self.owed = stamp_ns, True
        set_stamp(self._message.stamp, stamp_ns)
        return True

    def answer(self) -> None:
        """Let the plant go on from the last new state."""
        self._message.frame_id = str(self._driver.sent - self._counted)
        self._counted, self.owed = self._driver.sent, False
        self._publisher.publish(self._message)
