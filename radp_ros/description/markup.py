"""XML as leniently as urdfdom's TinyXML-2 reads it.

Robots ship with files that a conforming parser refuses: prefixes that nothing declares, `--` in
comments, a bare `&`, text around the root. No entity is defined or fetched here.
"""

import re
import sys
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from radp_ros.errors import InputError
from radp_ros.text import quoted

_DEEPEST = 500  # Levels of nesting, as in TinyXML-2.
_SKIPPED = (("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", ">"))
_NAME = r"[^\s<>/=\"']+"
_TAG = re.compile(rf"<\s*(/?)({_NAME})")
_ATTRIBUTE = re.compile(rf"\s*({_NAME})\s*=\s*(?:\"([^\"]*)\"|'([^']*)')")
_TAG_END = re.compile(r"\s*(/?)>")
_REFERENCE = re.compile(r"&(lt|gt|amp|quot|apos|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6});")
_PREDEFINED = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}


class Span(NamedTuple):
    """Where a start tag begins, its attributes end and it ends; and where each value stands."""

    start: int
    attributes_end: int
    end: int
    values: dict[str, tuple[int, int]]


def parse_markup(text: str, spans: dict[Element, Span] | None = None) -> Element:
    """Return an element whose children are the top-level ones of `text`. Text is dropped.

    Each element's place in the text is added to `spans`, if that is given.
    """
    path, at = [Element("")], 0

    def refusal(problem: str) -> InputError:
        line = text.count("\n", 0, at) + 1
        return InputError(f"it is not valid XML: on line {line}, {problem}.")

    while (at := text.find("<", at)) >= 0:
        if skipped := next((pair for pair in _SKIPPED if text.startswith(pair[0], at)), None):
            if (stop := text.find(skipped[1], at + len(skipped[0]))) < 0:
                raise refusal(f"`{skipped[0]}` has no `{skipped[1]}`")
            at = stop
            continue
        if not (tag := _TAG.match(text, at)):
            raise refusal("a `<` starts no tag")
        at, attributes, values = tag.end(), {}, {}
        while found := _ATTRIBUTE.match(text, at):
            if found[1] in attributes:
                raise refusal(f"{quoted(tag[2])} has {quoted(found[1])} twice")
            attributes[found[1]] = _REFERENCE.sub(_character, found[2] or found[3] or "")
            at, values[found[1]] = found.end(), found.span(3 if found[2] is None else 2)
        if not (end := _TAG_END.match(text, at)):
            raise refusal(f"the tag {quoted(tag[2])} lacks a straight quote, an `=` or its `>`")
        at = end.end()
        if not tag[1]:
            element = SubElement(path[-1], tag[2], attributes)
            if spans is not None:
                spans[element] = Span(tag.start(), end.start(), at, values)
            path += [] if end[1] else [element]
        elif len(path) == 1:
            return path[0]  # TinyXML-2 stops at an end tag too many.
        elif (opened := path.pop().tag) != tag[2]:
            raise refusal(f"{quoted(tag[2])} ends while {quoted(opened)} is open")
        if len(path) > _DEEPEST:
            raise refusal(f"elements are nested more than {_DEEPEST} deep")
    if len(path) > 1:
        at = len(text)
        raise refusal(f"the text ends while {quoted(path[-1].tag)} is open")
    return path[0]


def _character(reference: re.Match[str]) -> str:
    name = reference[1]
    if name in _PREDEFINED:
        return _PREDEFINED[name]
    code = int(name[2:], 16) if name[1] == "x" else int(name[1:])
    valid = 0 < code <= sys.maxunicode and not 0xD800 <= code <= 0xDFFF
    return chr(code) if valid else reference[0]
