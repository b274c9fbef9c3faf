"""Cost ratio against seconds of motion, one panel for each case."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.joints.trials import (
    BEST_PD,
    INITIAL_PD,
    LQR,
    MODEL_BASED,
    OURS,
    PAPER,
    SAC,
    Series,
    Trial,
)
from radp_ros.report import canvas

_CURVES = {
    OURS: canvas.BLUE,
    MODEL_BASED: "purple",
    LQR: canvas.GREEN,
    PAPER: canvas.ORANGE,
    SAC: canvas.RED,
}
_LEVELS = {BEST_PD: "--", INITIAL_PD: "-."}
_TICKS = {1e-4: "≤ 1.0001", 1e-3: "1.001", 1e-2: "1.01", 0.1: "1.1", 1.0: "2", 9.0: "diverged"}
_REFUSED = 40.0


def draw(found: dict[str, dict[str, Series]], good: float, path: Path) -> None:
    """Draw each seed as a dot, and join the medians."""
    with canvas.styled():
        figure, axes = canvas.panels(2, 2, 6.5, sharex=True, sharey=True)
        for panel, (name, methods) in zip(axes.flat, found.items(), strict=True):
            panel.set(title=name, xscale="log", yscale="log", ylim=(6e-5, 2 * _REFUSED))
            panel.axhspan(1e-5, good - 1, color=canvas.BLUE, alpha=0.05, linewidth=0)
            for method, colour in _CURVES.items():
                if method in methods:
                    _curve(panel, methods[method], method, colour)
            for method, dashes in _LEVELS.items():
                level = _excess(methods[method][0])[0]
                panel.axhline(level, color=canvas.GREY, linestyle=dashes, lw=1, label=method)
            panel.set_yticks([*_TICKS, _REFUSED], [*_TICKS.values(), "refused"])
            panel.xaxis.set_major_formatter("{x:g}")
            panel.tick_params(axis="y", which="minor", left=False)
        for bottom, left in zip(axes[-1], axes[:, 0], strict=True):
            bottom.set_xlabel("motion (s)")
            left.set_ylabel("cost ratio")
        canvas.shared_legend(figure, axes[0, 0])
        figure.savefig(path, dpi=110, metadata={"Software": None})


def _curve(panel: Any, series: Series, method: str, colour: str) -> None:
    order = 4 if method == OURS else 3
    every = [trial for trials in series.values() for trial in trials]
    laws = [trial for trial in every if not trial.refused]
    motion = [trial.motion for trial in laws]
    panel.plot(motion, _excess(laws), ".", color=colour, alpha=0.35, zorder=order)
    refused = [trial.motion for trial in every if trial.refused]
    panel.plot(refused, [_REFUSED] * len(refused), "x", color=colour)
    medians = [
        Trial.median(trials)
        for trials in series.values()
        if 2 * sum(trial.refused for trial in trials) < len(trials)
    ]
    motion = [trial.motion for trial in medians]
    panel.plot(
        motion,
        _excess(medians),
        "o-",
        color=colour,
        ms=4,
        label=method.replace("`", ""),
        zorder=order,
    )


def _excess(trials: list[Trial]) -> list[float]:
    return np.clip([trial.ratio - 1 for trial in trials], min(_TICKS), max(_TICKS)).tolist()
