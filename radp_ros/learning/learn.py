"""From recordings to an accepted policy. The learner node and `radp learn` both call this."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from radp_ros.adp.core.growth import Round
from radp_ros.adp.core.iteration import Iterate
from radp_ros.arrays import Array
from radp_ros.data.bursts import burst_notes
from radp_ros.data.conditioning import stretches_of
from radp_ros.data.samples import Samples
from radp_ros.dynamics.frequency.estimate import measure
from radp_ros.errors import NotLearnable
from radp_ros.learning.completion import shaped
from radp_ros.learning.prepared_data import Counted, NothingNew, PreparedData, View, gather
from radp_ros.learning.result import Result
from radp_ros.learning.synthesis.candidates import Candidate, Ranked, candidates_of, ranked, solve
from radp_ros.learning.validation.acceptance import accept
from radp_ros.learning.validation.checklist import numerical_failure_refused
from radp_ros.learning.validation.data_checks import blame_span
from radp_ros.learning.validation.precision import basis_excess, expected_excess, holding_excess
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings, column

_OF_THE_ROWS = ("excitation", "convergence", "cost", "precision", "positivity", "region")
_OF_THE_FIT = ("samples", "coverage", "exploration", "balance", "torque")
_VIEWS = (
    (View(), ()),
    (View(far_too=True), (*_OF_THE_FIT, *_OF_THE_ROWS)),
    (View(widening=2.5), _OF_THE_ROWS),
)
"""Each view with the failed checks that it may cure. No other refusal gets a second try."""
_PRECISE = 0.02  # An expected excess cost above this share makes the further views worth a try.
_CLOSE_TO_BEST = 1.15  # Times the best candidate's cost: the most for one that stands in for it.


def learn(
    recordings: Sequence[Samples],
    settings: Settings,
    *,
    run: str = "log",
    centre: Array | None = None,
    on_iterate: Callable[[int, Iterate], None] | None = None,
    doubting: bool = False,
) -> Result:
    """Return the best policy that the recordings support, or raise `NotLearnable`.

    `centre` is where they were explored, if that is not the target. `on_iterate` is given the
    iterates of the basis that is kept. `doubting` says that the initial gains held the joints under
    a broadband torque, and that no more will be measured: gains must then bear what was missed.
    """
    centre = column(settings.joints, "target") if centre is None else np.asarray(centre, float)
    stretches = stretches_of(recordings, settings.joints, centre)
    results: list[tuple[Result, PreparedData]] = []
    refusals: list[NotLearnable] = []
    for view, curable in _VIEWS:
        if not results and refusals and refusals[0].check not in curable:
            continue
        try:
            with numerical_failure_refused():
                data = gather(stretches, settings.joints, centre, view)
                results.append((_attempt(data, settings, run), data))
        except NothingNew:
            continue
        except NotLearnable as refusal:
            refusals.append(refusal)
        if results and results[-1][0].excess_cost <= _PRECISE:
            break
    if not results:
        raise blame_span(refusals[0], stretches, settings.joints)
    best, data = min(results, key=lambda pair: pair[0].excess_cost)
    with numerical_failure_refused():
        point = best.policy.point
        responses = measure(stretches, data.model, data.lag, point.target, data.path)
        point = shaped(point, responses, data.path, doubting)
    best = dataclasses.replace(best, policy=Policy(run, 0, (point,)), notes=burst_notes(recordings))
    if on_iterate is not None:
        for index, iterate in enumerate(best.iterates):
            on_iterate(index, iterate)
    return best


def _attempt(data: PreparedData, settings: Settings, run: str) -> Result:
    try:
        return _best_accepted(data, *candidates_of(data, settings.learning), run)
    except NotLearnable as refusal:
        if len(data.joints) == 1 or not refusal.retry:
            raise
        # The last resort. The rows of several joints have far more unknowns than their model, so a
        # narrow motion can fix the model and leave the rows to its misfit. That counts into Δ too.
        result = _best_accepted(data, {2: solve(data, 2, Counted.MISFIT)}, {}, run)
        return dataclasses.replace(result, rounds=(Round(2, str(refusal)), *result.rounds))


def _best_accepted(
    data: PreparedData, solved: dict[int, Candidate], refusals: dict[int, NotLearnable], run: str
) -> Result:
    """Check the candidates from the cheapest on, and keep the first that passes."""
    ranking = ranked(data, list(solved.values()))
    for rank in ranking:
        kept = rank.candidate
        if rank.cost > _CLOSE_TO_BEST * ranking[0].cost:
            continue
        try:
            excess = expected_excess(data, kept.law.slope)
            point = accept(data, rank, excess, run)
        except NotLearnable as refusal:
            refusals[kept.degree] = refusal
            continue
        if max(refusals, default=0) > kept.degree:  # The joint may need the basis that failed.
            excess = max(excess, basis_excess(data, kept.law))
        return Result(
            policy=Policy(run, 0, (point,)),
            iterates=kept.iterates,
            value_basis=kept.value_basis,
            policy_basis=kept.law.basis,
            rounds=_rounds(ranking, rank, refusals),
            states=data.motion.visited(),
            excess_cost=excess + holding_excess(data),
            rise=kept.rise,
        )
    raise refusals[min(refusals.keys() & solved.keys())]


def _rounds(
    ranking: list[Ranked], kept: Ranked, refusals: dict[int, NotLearnable]
) -> tuple[Round, ...]:
    rounds = {degree: Round(degree, str(refusal)) for degree, refusal in refusals.items()}
    for rank in ranking:
        other = rank.candidate
        verdict = "kept" if rank is kept else refusals.get(other.degree, "no better")
        metrics = other.iterates[-1].residual, other.excitation, rank.cost / kept.cost
        rounds[other.degree] = Round(other.degree, str(verdict), *metrics)
    return tuple(rounds[degree] for degree in sorted(rounds))
