"""docs/benchmarks.md: Markdown tables, and the marked sections that a run rewrites."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from radp_ros.atomic import write_atomically

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
FIGURES = PAGE.with_suffix("")
SAC_RECORDS = FIGURES / "sac.json"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def ratio(value: float) -> str:
    """Format a cost ratio; an infinite one belongs to a law that diverged or was refused."""
    if value == float("inf"):
        return "none"
    return f"{value:.4f}" if value < 1.01 else f"{value:.3f}" if value < 2 else f"{value:.3g}"


def rewrite(name: str, text: str, page: Path = PAGE) -> None:
    """Replace what stands between one section's markers, and leave the rest of the page."""
    begin, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    new, found = re.subn(
        f"{begin}.*?{end}",
        lambda _: f"{begin}\n{text.strip()}\n{end}",
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if found != 1:
        raise ValueError(f"{page} needs one pair of the markers {begin} and {end}.")
    write_atomically(page, new)
