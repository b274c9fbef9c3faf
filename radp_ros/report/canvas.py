"""What all plots share: the style, the colours, literal text and the way into the page."""

import base64
import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from radp_ros.arrays import Array
from radp_ros.report.markup import Html, captioned

# Okabe and Ito's colours, which colour-blind readers can tell apart.
GREY, ORANGE, BLUE, GREEN, RED = "#7f8791", "#e69f00", "#0072b2", "#009e73", "#d55e00"
POSITION_ERROR, VELOCITY, TIME = "position error (rad)", "velocity (rad/s)", "time (s)"

_WIDTH = 10.0  # inches
_MOST_POINTS = 4000  # About three for each column of pixels.
_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks is still spelt out in the page's text.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def literal(text: str) -> str:
    """Return a user's text such that matplotlib does not read it as mathematics."""
    short = text if len(text) <= 32 else f"{text[:15]}…{text[-16:]}"
    return short.replace("$", r"\$")


def blank(height: float) -> Figure:
    figure = Figure(figsize=(_WIDTH, height), constrained_layout=True)
    FigureCanvasAgg(figure)
    return figure


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Array]:
    """Return a figure and its axes, as an array of that shape."""
    figure = blank(height)
    return figure, np.asarray(figure.subplots(rows, columns, squeeze=False, **options))


def joint_panels(names: Sequence[str], **options: Any) -> tuple[Figure, list[Any]]:
    """Return a figure with one titled panel for each joint."""
    columns = min(len(names), 3 if len(names) in (5, 6, 9) else 4)
    rows = math.ceil(len(names) / columns)
    figure = blank(0.4 + rows * {1: 4.0, 2: 3.8, 3: 3.0, 4: 2.5}[columns])
    axes = [figure.add_subplot(rows, columns, k + 1, **options) for k in range(len(names))]
    for panel, name in zip(axes, names, strict=True):
        panel.set_title(literal(name))
    return figure, axes


def shared_legend(figure: Figure, *axes: Any) -> None:
    """Put the legend of these panels in a strip of its own, above all panels."""
    unique = {
        label: handle
        for panel in axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    columns = len(unique) if sum(map(len, unique)) < 110 else math.ceil(len(unique) / 2)
    figure.suptitle("\n" * (len(unique) > columns) + " ", fontsize=18)
    figure.legend(unique.values(), unique.keys(), loc="upper center", ncol=columns)


def thinned(values: Array) -> Array:
    """Return few enough rows to draw, evenly spread."""
    return values[:: max(1, len(values) // _MOST_POINTS)]


def envelope(time: Array, values: Array) -> tuple[Array, Array]:
    """Return few enough points of a curve to draw, with the extremes of each stretch kept."""
    size = 2 * len(values) // _MOST_POINTS
    if size < 3:
        return time, values
    starts = np.arange(0, len(values), size)
    extremes = [np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]
    return np.repeat(time[starts], 2), np.column_stack(extremes).ravel()


def plot(figure: Figure, caption: str) -> Html:
    """Return the figure as a picture inside the page."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return captioned(
        f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}", caption
    )
