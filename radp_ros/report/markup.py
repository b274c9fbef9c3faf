"""HTML from plain text. Whatever is not already `Html` is escaped, so users' text stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

# The page needs nothing from outside, and a browser is told to allow nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup that is safe to put in the page as it is."""


def element(tag: str, /, *children: str, **attributes: str) -> Html:
    """Return an element. A trailing `_` is dropped from an attribute's name, as in `class_`."""
    listed = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    if tag in ("img", "meta"):
        return Html(f"<{tag}{listed}>")
    inner = "".join(child if isinstance(child, Html) else escape(child) for child in children)
    return Html(f"<{tag}{listed}>{inner}</{tag}>")


def paragraph(text: str) -> Html:
    return element("p", text)


def caution(text: str) -> Html:
    """Return a paragraph that stands out. Words between backticks are set as code."""
    parts = text.split("`") if text.count("`") % 2 == 0 else [text]
    marked = (element("code", part) if k % 2 else part for k, part in enumerate(parts))
    return element("p", *marked, class_="caution")


def section(title: str, *children: Html) -> Html:
    return element("section", element("h2", title), *children)


def captioned(image: str, caption: str) -> Html:
    """Return a figure of the image at the `data:` address `image`."""
    alternative = caption.partition(". ")[0]
    return element(
        "figure", element("img", src=image, alt=alternative), element("figcaption", caption)
    )


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    head = element("tr", *(element("th", text) for text in heads))
    body = (element("tr", *(element("td", text) for text in row)) for row in rows)
    return element("div", element("table", head, *body), class_="scroll")


def cards(items: Iterable[tuple[str, str]]) -> Html:
    """Return a row of headline figures, each a (value, meaning) pair."""
    boxes = (element("div", element("b", value), meaning) for value, meaning in items)
    return element("div", *boxes, class_="cards")


def document(title: str, *children: Html) -> str:
    style = Html(files(__package__).joinpath("page.css").read_text(encoding="utf-8"))
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        element("title", title),
        element("style", style),
    )
    body = element("body", element("h1", title), *children)
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en')}\n"
