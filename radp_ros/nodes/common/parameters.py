"""A node's ROS parameters, declared from the one schema."""

import array
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter

from radp_ros.errors import InputError
from radp_ros.nodes.common.arguments import beside_parameter_file
from radp_ros.settings import Joint, Settings
from radp_ros.settings.arm_defaults import with_description
from radp_ros.settings.load import definitions, sections, settings_from
from radp_ros.settings.parameter import Parameter, parameters_of

_SLIDER_SPAN = 20.0  # times the value, so that each of a slider's 100 steps is a fifth of it
_ROS_OWN = ("use_sim_time", "start_type_description_service")


class Parameters:
    """Checks the values given to a node, declares them, and keeps the live ones up to date.

    The node must have been made with `automatically_declare_parameters_from_overrides`, which
    lets us see misspelt keys.
    """

    def __init__(self, node: Node, underneath: Mapping[str, Any]) -> None:
        given = {key: _plain(p.value) for key, p in node.get_parameters_by_prefix("").items()}
        self.values = {**underneath, **given}
        for key in ("description_file", "scene.srdf_file"):
            if name := self.values.get(key):
                self.values[key] = beside_parameter_file(name)
        self.settings = settings_from(self.values)
        self._node = node
        self._live: dict[str, Parameter] = {}
        self._on_change: Callable[[dict[str, Any], Settings], None] | None = None
        self._mirroring = False
        for key in given:
            if key not in _ROS_OWN:
                node.undeclare_parameter(key)

    def declare_settings(self, on_change: Callable[[dict[str, Any], Settings], None]) -> None:
        """Declare the joints' and the method's parameters.

        `on_change` gets the changed values and the new settings. It refuses with `InputError`.
        """
        names = self.settings.names
        self._live = {key: p for key, p in definitions(names).items() if p.live}
        present = self._by_key(self.settings.joints)
        # rqt_reconfigure shows parameters in this order, so the sliders come first.
        for key, definition in self._live.items():
            self._declare(key, definition, _shown(definition, present[key]))
        self._declare("joints", Parameter("joints", list, "", "The joints' names."), list(names))
        self.declare_fixed("", *(getattr(self.settings, field) for field in sections()))
        for joint in self.settings.joints:
            self.declare_fixed(f"{joint.name}.", joint)
        self._on_change = on_change
        self._node.add_on_set_parameters_callback(self._on_set)

    def declare_fixed(self, prefix: str, *sections: Any) -> None:
        """Declare what is set in settings dataclasses and cannot change, as read-only."""
        for section in sections:
            for field, definition in parameters_of(type(section)).items():
                value = getattr(section, field)
                given = value not in (None, ()) and field not in getattr(section, "derived", ())
                if given and not definition.live:
                    self._declare(prefix + definition.key, definition, value)

    def set(self, values: Mapping[str, Any]) -> str:
        """Set live parameters as a user would. Return why not, or an empty text."""
        unknown = [key for key in values if key not in self._live]
        if unknown:
            return f"{unknown[0]} cannot be changed while running."
        result = self._node.set_parameters_atomically(
            [RosParameter(key, value=value) for key, value in values.items()]
        )
        return "" if result.successful else str(result.reason)

    def mirror(self, joints: tuple[Joint, ...]) -> None:
        """Show the live values that another node is using."""
        theirs, ours = self._by_key(joints), self._by_key(self.settings.joints)
        changed = {
            key: _shown(definition, theirs[key])
            for key, definition in self._live.items()
            if theirs.get(key) not in (None, ours[key])
        }
        self._mirroring = True
        try:
            if changed:
                self.set(changed)
        finally:
            self._mirroring = False

    def with_slider(self, descriptor: ParameterDescriptor) -> ParameterDescriptor:
        """Add the range that makes rqt_reconfigure draw a slider.

        It follows the value, and is not declared, since rclpy would refuse anything beyond it.
        """
        definition = self._live.get(descriptor.name)
        if definition is None:
            return descriptor
        value = self._node.get_parameter(descriptor.name).value
        shown = _descriptor(descriptor.name, definition)
        if value is None:  # rqt_reconfigure skips one with no type, and fails on any other.
            return shown
        shown.type = RosParameter.Type.DOUBLE.value
        shown.floating_point_range = [
            FloatingPointRange(from_value=0.0, to_value=_SLIDER_SPAN * float(value) or 5.0)
        ]
        shown.additional_constraints = "The range is the slider's. Larger values can be set."
        return shown

    def _declare(self, key: str, definition: Parameter, value: Any) -> None:
        value = list(value) if isinstance(value, tuple) else value
        self._node.declare_parameter(key, value, _descriptor(key, definition), ignore_override=True)

    def _on_set(self, parameters: list[RosParameter]) -> SetParametersResult:
        if any(p.name == "use_sim_time" for p in parameters):
            return SetParametersResult(reason="use_sim_time cannot be changed while running.")
        changed = {p.name: _plain(p.value) for p in parameters if p.name in self._live}
        if None in changed.values():
            return SetParametersResult(reason="Give a number.")
        meant = {
            key: None if value == 0 and _zero_is_automatic(self._live[key]) else value
            for key, value in changed.items()
        }
        try:
            settings = self._settings_with(meant)
            if self._on_change and not self._mirroring and changed:
                self._on_change(changed, settings)
        except InputError as error:
            return SetParametersResult(reason=str(error))
        self.values.update(meant)
        self.settings = settings
        return SetParametersResult(successful=True)

    def _settings_with(self, changes: Mapping[str, Any]) -> Settings:
        description, values = self.settings.description, {**self.values, **changes}
        if description is None:
            return settings_from(values)
        # Reading the URDF again would stall the control loop.
        settings = settings_from({**values, "description_file": None, "description_topic": "known"})
        return replace(self.settings, joints=with_description(settings, description).joints)

    @staticmethod
    def _by_key(joints: tuple[Joint, ...]) -> dict[str, Any]:
        """A value that is left to the description counts as not set."""
        return {
            f"{joint.name}.{definition.key}": None
            if field in joint.derived
            else getattr(joint, field)
            for joint in joints
            for field, definition in parameters_of(Joint).items()
        }


def _zero_is_automatic(definition: Parameter) -> bool:
    return definition.positive and not definition.required and definition.default is None


def _shown(definition: Parameter, value: Any) -> Any:
    """A slider needs a number, so 0 stands for "derived" where 0 is no valid value."""
    return 0.0 if value is None and _zero_is_automatic(definition) else value


def _descriptor(key: str, definition: Parameter) -> ParameterDescriptor:
    unit = f" [{definition.unit}]" if definition.unit else ""
    automatic = " 0 is that default." if definition.live and _zero_is_automatic(definition) else ""
    return ParameterDescriptor(
        name=key,
        description=f"{definition.description}{automatic}{unit}",
        read_only=not definition.live,
        dynamic_typing=definition.live,  # so that 400 is as good as 400.0
    )


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, array.array) else value
