"""The pages of figures: Markdown tables, and the marked sections that a run rewrites."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from radp_ros.atomic import write_atomically

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
FIGURES = PAGE.with_suffix("")
SAC_RECORDS = FIGURES / "sac.json"


class Unavailable(Exception):
    """A section needs something that does not come with the project, and is left as it was."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def ratio(value: float) -> str:
    """Format a cost ratio; an infinite one belongs to a law that diverged or was refused."""
    if value == float("inf"):
        return "none"
    return f"{value:.4f}" if value < 1.01 else f"{value:.3f}" if value < 2 else f"{value:.3g}"


def verdict(met: bool) -> str:
    """Format whether an aim was met, so that a miss stands out."""
    return "yes" if met else "**no**"


def sections() -> dict[str, Path]:
    """Return the page of each marked section, in order."""
    return {
        name: path
        for path in (PAGE, *sorted(FIGURES.glob("*.md")))
        for name in re.findall(r"^<!-- (\w+) -->$", path.read_text("utf-8"), flags=re.MULTILINE)
    }


def module(name: str) -> str:
    """Return the dotted name of the module that measures a section."""
    [path] = Path(__file__).parent.rglob(f"{name}.py")
    return ".".join(path.relative_to(Path(__file__).parents[1]).with_suffix("").parts)


def rewrite(name: str, text: str) -> None:
    """Replace what stands between one section's markers, and leave the rest of the page."""
    path = sections()[name]
    begin, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    new, found = re.subn(
        f"{begin}.*?{end}",
        lambda _: f"{begin}\n{text.strip()}\n{end}",
        path.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if found != 1:
        raise ValueError(f"{path} needs one pair of the markers {begin} and {end}.")
    write_atomically(path, new)
