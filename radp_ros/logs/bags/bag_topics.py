"""Choosing a bag's topics of states and of commands."""

from itertools import islice

from radp_ros.errors import InputError, NotLearnable
from radp_ros.logs.bags.bag import ARRAY, JOINT_STATE, NUMBER, Bag, Topic
from radp_ros.logs.options import LogOptions
from radp_ros.settings import Settings
from radp_ros.text import listed, quoted

COMMANDED = "radp/commanded"
_NAMES_WITHIN = 500  # Messages in which to look for a topic's joints.
_NOT_TORQUE = ("position", "velocity", "trajectory")


def command_topics(bag: Bag, settings: Settings, options: LogOptions) -> list[Topic]:
    """Return one topic that commands all joints, or one Float64 topic for each."""
    if options.commands:
        found = _driver_topics(bag, settings, options.commands)
        if not found:
            raise InputError(f"it has no commands on {quoted(options.commands)}. {contents(bag)}")
        return found
    ours = _ending(bag, COMMANDED, JOINT_STATE)
    if ours:
        return [_only([t for t in ours if _has_ours(bag, t, settings)] or ours, "--commands")]
    found = _driver_topics(bag, settings, settings.wiring.command_topic)
    if not found:
        raise NotLearnable(
            "commands",
            f"the bag has no commands, and a driver's `effort` is no substitute. {contents(bag)} "
            f"Record `{COMMANDED}` or the driver's torque commands too, or name their topic with "
            "`--commands`.",
            retry=False,
        )
    if len(found) == 1 and any(word in found[0].name for word in _NOT_TORQUE):
        raise InputError(
            f"{quoted(found[0].name)} does not sound like torque. If it is, name it with "
            f"`--commands`. {contents(bag)}"
        )
    return found


def state_topic(
    bag: Bag, settings: Settings, options: LogOptions, commands: list[Topic]
) -> Topic | None:
    """Return the topic of our joints' states. `radp/commanded` can do without one."""
    name = options.states or settings.wiring.state_topic
    named = _ending(bag, name, JOINT_STATE)
    if options.states and not named:
        raise InputError(f"it has no JointState messages on {quoted(name)}. {contents(bag)}")
    others = [] if options.states else [t for t in bag.topics if t.type == JOINT_STATE]
    for group in (named, [t for t in others if "command" not in t.name]):
        found = [t for t in group if t not in commands and _has_ours(bag, t, settings)]
        if found:
            beside = commands[0].name.removesuffix(COMMANDED) + name
            return _only([t for t in found if t.name == beside] or found, "--states")
    ours = commands[0].name.endswith(COMMANDED) and _has_ours(bag, commands[0], settings)
    if ours and not options.states:
        return None
    raise InputError(f"it has no states of {listed(settings.names)}. {contents(bag)}")


def contents(bag: Bag) -> str:
    """Say which topics and joints a bag has."""
    topics = sorted(bag.topics, key=lambda topic: topic.type not in (JOINT_STATE, ARRAY, NUMBER))
    parts = []
    for topic in topics[:30]:
        joints = _joints(bag, topic) if topic.type == JOINT_STATE else []
        parts.append(
            f"{quoted(topic.name, 120)} ({topic.count:,} {topic.type.rpartition('/')[2]} messages"
            + (f", joints {listed(joints, 40)})" if joints else ")")
        )
    more = f"; and {len(topics) - 30} more" if len(topics) > 30 else ""
    return f"It has {'; '.join(parts) or 'no topics'}{more}."


def _driver_topics(bag: Bag, settings: Settings, name: str) -> list[Topic]:
    if "{joint}" not in name:
        shared = _ending(bag, name, JOINT_STATE, ARRAY, *[NUMBER] * (len(settings.joints) == 1))
        if shared:
            return [_only(shared, "--commands")]
        name += "/{joint}"
    each = [_ending(bag, name.replace("{joint}", joint), NUMBER) for joint in settings.names]
    return [_only(found, "--commands") for found in each] if all(each) else []


def _ending(bag: Bag, name: str, *types: str) -> list[Topic]:
    """Return the topics that `name` could stand for in some namespace."""
    topics = [topic for topic in bag.topics if topic.count and topic.type in types]
    exact = [topic for topic in topics if topic.name.strip("/") == name.strip("/")]
    return exact or [topic for topic in topics if topic.name.endswith(f"/{name}")]


def _only(topics: list[Topic], option: str) -> Topic:
    if len(topics) > 1:
        raise InputError(
            f"{listed([topic.name for topic in topics])} could each be meant. "
            f"Choose with `{option}`."
        )
    return topics[0]


def _joints(bag: Bag, topic: Topic) -> list[str]:
    messages = islice(bag.messages(topic), _NAMES_WITHIN)
    return list(dict.fromkeys(name for _, message in messages for name in message.name))


def _has_ours(bag: Bag, topic: Topic, settings: Settings) -> bool:
    # A driver that starts late has no part in the first messages of a shared topic.
    missing = set(settings.names)
    for _, message in bag.messages(topic):
        missing.difference_update(message.name)
        if not missing:
            return True
    return False
