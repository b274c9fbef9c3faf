"""How a parameter is defined, once, for ROS, the CLI and the docs."""

import dataclasses
from dataclasses import dataclass
from typing import Any

REQUIRED: Any = dataclasses.MISSING


@dataclass(frozen=True)
class Parameter:
    """A parameter's definition. A default of None means "derived" or "not used"."""

    key: str
    kind: type
    unit: str
    description: str
    default: Any = None
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    choices: tuple[Any, ...] = ()
    live: bool = False
    required: bool = False


def parameter(
    key: str, kind: type, unit: str, description: str, default: Any = REQUIRED, **rules: Any
) -> Any:
    """Return a dataclass field that is read from the ROS parameter `key`.

    `kind` is float, int, bool or str; `tuple` stands for a list of floats.
    """
    required = default is REQUIRED
    definition = Parameter(
        key, kind, unit, description, None if required else default, required=required, **rules
    )
    return dataclasses.field(default=default, metadata={"parameter": definition})


def parameters_of(section: type) -> dict[str, Parameter]:
    """Return the definitions in a settings dataclass, by field name."""
    return {
        field.name: field.metadata["parameter"]
        for field in dataclasses.fields(section)
        if "parameter" in field.metadata
    }
