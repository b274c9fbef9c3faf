"""Draws result.png, the README's picture, from a fresh run of the `reach` preset."""

from pathlib import Path

from radp_ros.report import canvas, time_plots, trials
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values, settings_from, simulation_from
from radp_ros.sim.loop import run_in_process


def main() -> None:
    values = read_values(configuration("reach"))
    settings, sim = settings_from(values), simulation_from(values)
    outcome = run_in_process(settings, sim, run_seconds=1.5)
    if outcome.result is None:
        raise SystemExit(f"Nothing was learned: {outcome.refusal or outcome.status.cause}")
    trace, target = outcome.trace, settings.joints[0].target
    with canvas.styled():
        figure, [[run, reach]] = canvas.panels(1, 2, 3.3, gridspec_kw={"width_ratios": [3, 2]})
        run.plot(trace.time, trace.position, color=canvas.BLUE)
        time_plots.shade(run, trace.time, list(trace.phase))
        run.set_title(f"Learning from {outcome.status.explored:.1f} s of exploration")
        run.legend(loc="lower center", ncol=len(trace.phases), frameon=True, framealpha=1)
        run.margins(x=0, y=0.2)
        before, _, after = trials.reaches(settings, sim, outcome.result)
        for trial, colour in ((before, canvas.GREY), (after, canvas.BLUE)):
            reach.plot(trial.motion.time, trial.motion.position, color=colour, label=trial.label)
        reach.set(title="The same reach, before and after", xlim=(0, 1.5))
        reach.legend(loc="lower right")
        for panel in (run, reach):
            panel.axhline(target, color="k", ls="--", lw=0.8)
            panel.set(xlabel=canvas.TIME, ylabel="position of the simulated arm (rad)")
        figure.savefig(Path(__file__).with_suffix(".png"), dpi=140, metadata={"Software": None})


if __name__ == "__main__":
    main()
