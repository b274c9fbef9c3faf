"""Fits the shipped rqt layout to a namespace and a number of joints."""

import ast
import json
from collections.abc import Iterator
from typing import Any

from radp_ros.resources import shared_file

Layout = dict[str, Any]


def perspective(namespace: str = "", joints: int = 1) -> Layout:
    """Return the layout. The shipped file is for one joint in the root namespace.

    A curve for each joint would bury a plot under its legend, so an arm gets the worst joint's.
    """
    layout: Layout = json.loads(shared_file("config/radp.perspective").read_text("utf-8"))
    prefix, plugins = namespace.rstrip("/"), layout["groups"]["pluginmanager"]
    if joints > 1:
        running = ast.literal_eval((listing := plugins["keys"]["running-plugins"])["repr"])
        for serial in list(plots := running["rqt_plot/Plot"]):
            name = f"plugin__rqt_plot__Plot__{serial}"
            if any("[0]" in field for field in plotted_fields(plugins["groups"][name])):
                plots.remove(serial)
                del plugins["groups"][name]
        listing["repr"] = repr(running)
    for setting in _settings(layout, "topics"):
        setting["repr"] = repr([prefix + field for field in _names(setting)])
    for setting in _settings(layout, "selected_nodes"):
        setting["repr"] = repr([prefix + node for node in _names(setting)])
    return layout


def plotted_fields(layout: Layout) -> list[str]:
    """Return every curve, as `/topic/field` or `/topic/field[index]`."""
    return [field for setting in _settings(layout, "topics") for field in _names(setting)]


def tuned_nodes(layout: Layout) -> list[str]:
    """Return the full names of the nodes whose sliders are open."""
    return [node for setting in _settings(layout, "selected_nodes") for node in _names(setting)]


def _settings(group: Layout, key: str) -> Iterator[dict[str, str]]:
    if key in group.get("keys", {}):
        yield group["keys"][key]
    for inner in group.get("groups", {}).values():
        yield from _settings(inner, key)


def _names(setting: dict[str, str]) -> list[str]:
    return list(ast.literal_eval(setting["repr"]))
