"""Draws the README's pictures, result.svg and result.png, from a fresh run of `six_axis`."""

from pathlib import Path

import numpy as np

from radp_ros.report import canvas
from radp_ros.report.animation import playing
from radp_ros.report.arm import page, plots, trials
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values, settings_from, simulation_from
from radp_ros.sim.loop import run_in_process

_JOINT = 1  # The shoulder, which carries the most.


def main() -> None:
    values = read_values(configuration("six_axis"))
    settings, sim = settings_from(values), simulation_from(values)
    outcome = run_in_process(settings, sim)
    if (result := outcome.result) is None:
        raise SystemExit(f"Nothing was learned: {outcome.refusal or outcome.status.cause}")
    law, ours = result.policy.arm, trials.after(settings, sim, result.policy)
    motions = {**trials.before(settings, sim, law, ours.path), trials.LEARNED: ours}
    films, factor = page.films(law, motions)
    note = f"A simulated arm on a new path. Errors are drawn {factor:g} times too large."
    Path(__file__).with_suffix(".svg").write_text(playing(films, ours.path.end, note), "utf-8")

    with canvas.styled():
        figure, [[torque, error]] = canvas.panels(1, 2, 3.4)
        plots.draw_torque(torque, result, _JOINT)
        title = f"Learning from {law.metrics.seconds:.0f} s of motion: the {settings.names[_JOINT]}"
        torque.set(title=title, ylabel="torque (N·m)")
        for (name, motion), colour in zip(motions.items(), plots.COLOURS, strict=True):
            size = 1e3 * np.sqrt(np.mean(motion.error**2, axis=1))
            label = f"{name}: {page.error_text(law.joints, motion.rms)}"
            error.plot(motion.time, size, color=colour, label=label)
        error.set(
            title="A new path, at the same stiffness", ylabel="RMS error of the joints (mrad)"
        )
        for panel, columns in ((torque, 2), (error, 1)):
            low, high = panel.get_ylim()
            panel.set(xlabel=canvas.TIME, ylim=(low, high + 0.3 * (high - low)))
            panel.margins(x=0)
            panel.legend(loc="upper left", ncol=columns)
        figure.savefig(Path(__file__).with_suffix(".png"), dpi=140, metadata={"Software": None})


if __name__ == "__main__":
    main()
