"""Generates docs/reference.md: `python -m radp_ros.cli.reference > docs/reference.md`."""

from collections.abc import Iterable, Sequence

from radp_ros.nodes.common import topics
from radp_ros.nodes.trajectories import channels
from radp_ros.settings import Joint, parameter_file
from radp_ros.settings.load import MAX_JOINTS, sections
from radp_ros.settings.parameter import Parameter, parameters_of
from radp_ros.settings.simulation import SimSettings
from radp_ros.text import size_text

_KINDS = {float: "number", int: "integer", bool: "true or false", str: "text", tuple: "numbers"}
_TOP = f"""\
<!-- Generated: python -m radp_ros.cli.reference > docs/reference.md -->

# Parameters, topics and services

One ROS parameter file serves the nodes and `radp`; `radp init` writes one. Put the parameters
under `/**` and `ros__parameters`, nested or with dotted keys. A section that names one of our nodes
overrides a `/**` above it, for all of them, and sections for other nodes are ignored. `5` is as
good as `5.0`. An unknown or repeated key is an error. A file may have \
{size_text(parameter_file.MAX_BYTES)} and {MAX_JOINTS} joints.

A parameter marked *live* can be changed while the nodes run; the others are read-only. An empty
default means that the value is derived or not used, as its meaning says.
"""


def reference() -> str:
    """Return the page, from the definitions that the program itself uses."""
    joints = ["`joints`", "names", "", "required", "The joints to control, in command order."]
    general = [row for section in sections().values() for row in _parameters(section)]
    heads = ["Parameter", "Values", "Unit", "Default", "Meaning"]
    public = [channel for channel in topics.TOPICS if not channel.internal]
    public += channels.JOINT_TRAJECTORY, channels.FOLLOW_JOINT_TRAJECTORY, channels.CONTROLLER_STATE
    internal = ", ".join(f"`{channel.name}`" for channel in topics.TOPICS if channel.internal)
    parts = [
        _TOP,
        "## Each joint\n\nThese go under the joint's name, as in `elbow.limits.effort`.\n",
        _table(heads, _parameters(Joint)),
        "## All joints\n",
        _table(heads, [joints, *general]),
        "## The simulated plant\n\nThe controller and the learner never read these.\n",
        _table(heads, _parameters(SimSettings)),
        "## Topics\n\nNames without a leading `/` follow namespaces and remapping.\n",
        _table(["Topic", "Type", "From", "Meaning"], map(_channel, public)),
        f"These only join our own nodes, and may change between releases: {internal}.\n",
        "## Services\n",
        _table(["Service", "Type", "Served by", "Meaning"], map(_channel, topics.SERVICES)),
    ]
    return "\n".join(parts)


def _parameters(section: type) -> list[list[str]]:
    return [
        [f"`{p.key}`", _values(p), p.unit, _default(p), p.description + " *Live.*" * p.live]
        for p in parameters_of(section).values()
    ]


def _values(definition: Parameter) -> str:
    if definition.choices:
        return ", ".join(f"`{choice}`" for choice in definition.choices)
    bounds = ["> 0"] * definition.positive
    for sign, bound in (("≥", definition.minimum), ("≤", definition.maximum)):
        bounds += [] if bound is None else [f"{sign} {bound:g}"]
    return f"{_KINDS[definition.kind]} {', '.join(bounds)}".strip()


def _default(definition: Parameter) -> str:
    value = definition.default
    if definition.required:
        return "required"
    if value in (None, "", ()):
        return ""
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    return f"`{list(value) if isinstance(value, tuple) else value}`"


def _channel(channel: topics.Channel) -> list[str]:
    meaning = channel.description + " Transient local." * channel.latched
    return [f"`{channel.name}`", channel.type, channel.source, meaning]


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |\n" for row in lines)


if __name__ == "__main__":
    print(reference(), end="")
