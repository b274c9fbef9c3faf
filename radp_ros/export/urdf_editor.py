"""Changing numbers in a URDF's text without touching a character of the rest."""

import re
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.description.markup import Span, parse_markup

_DIGITS = 12
"""A thin body's moments must still obey the triangle rule once they are rounded."""


class UrdfEditor:
    """New elements follow the layout of the file: its line ends and its indentation."""

    def __init__(self, text: str) -> None:
        self._text, self._spans = text, dict[Element, Span]()
        robot = parse_markup(text, self._spans).find("robot")
        assert robot is not None
        self._parts = {(part.tag, part.get("name")): part for part in robot}
        self._step = self._lead(robot[0]).lstrip("\r\n")
        self._changed: dict[Element, dict[str, str]] = {}

    def set(self, kind: str, name: str, path: str, **values: ArrayLike) -> None:
        """Set attributes of the element at `path` in a link or joint, adding what is missing."""
        element = self._parts[kind, name]
        for tag in path.split("/"):
            if element.find(tag) is None:
                element.append(Element(tag))
            element = next(child for child in element if child.tag == tag)
        self._changed[element] = {
            key: " ".join(f"{number + 0.0:.{_DIGITS}g}" for number in np.ravel(value).tolist())
            for key, value in values.items()
        }

    @property
    def text(self) -> str:
        text = self._text
        edits = [edit for element in self._spans for edit in self._edits(element)]
        for start, stop, new in sorted(edits, reverse=True):
            text = text[:start] + new + text[stop:]
        return text

    def _edits(self, element: Element) -> list[tuple[int, int, str]]:
        """Return the replacements within an existing element's start tag, and just after it."""
        span, values = self._spans[element], self._changed.get(element, {})
        edits = [(*span.values[key], new) for key, new in values.items() if key in span.values]
        if missing := {key: new for key, new in values.items() if key not in span.values}:
            edits.append((span.attributes_end, span.attributes_end, _attributes(missing)))
        if added := [child for child in element if child not in self._spans]:
            lead = self._lead(element)
            inner = lead and lead + self._step
            new = "".join(self._written(child, inner) for child in added)
            if "/" in self._text[span.attributes_end : span.end]:
                edits.append((span.attributes_end, span.end, f">{new}{lead}</{element.tag}>"))
            else:
                edits.append((span.end, span.end, new))
        return edits

    def _written(self, element: Element, lead: str) -> str:
        start = f"{lead}<{element.tag}{_attributes(self._changed.get(element, {}))}"
        inside = "".join(self._written(child, lead and lead + self._step) for child in element)
        return f"{start}>{inside}{lead}</{element.tag}>" if inside else f"{start}/>"

    def _lead(self, element: Element) -> str:
        """Return the line end and indentation before an element, if it begins a line."""
        start = self._spans[element].start
        found = re.search(r"(\r\n|\n|\r)[ \t]*\Z", self._text[max(start - 200, 0) : start])
        return found[0] if found else ""


def _attributes(values: dict[str, str]) -> str:
    return "".join(f' {key}="{value}"' for key, value in values.items())
