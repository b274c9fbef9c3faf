"""Stands between the learner and the rest, and loses a fifth of the messages and delays all."""

import contextlib
import random
import time
from collections import deque

from radp_ros.nodes.common import topics

LOSS, DELAY = 0.2, 0.05
INWARD = (topics.JOINT_STATES, topics.COMMANDED, topics.REQUEST)
OUTWARD = (topics.POLICY, topics.REFUSAL)
LEARNER_ARGUMENTS = [
    word
    for channel in (*INWARD, *OUTWARD)
    for word in ("-r", f"{channel.name}:=far/{channel.name}")
]


def relay():
    import rclpy

    from radp_ros.nodes.common.base import qos_of, type_of
    from radp_ros.nodes.common.inbox import Inbox

    rclpy.init()
    node = rclpy.create_node("bad_network")
    links = []
    for channel in (*INWARD, *OUTWARD):
        ends = (channel.name, f"far/{channel.name}")
        source, sink = ends if channel in INWARD else reversed(ends)
        kind, qos = type_of(channel), qos_of(channel, 2000)
        links.append((Inbox(node, kind, source, qos), node.create_publisher(kind, sink, qos)))
    chance, on_the_way = random.Random(0), deque()
    deadline = time.monotonic() + 600
    while (now := time.monotonic()) < deadline:
        for inbox, publisher in links:
            on_the_way.extend((now + DELAY, publisher, m) for m in inbox if chance.random() >= LOSS)
        while on_the_way and on_the_way[0][0] <= now:
            _, publisher, message = on_the_way.popleft()
            publisher.publish(message)
        time.sleep(0.005)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        relay()
