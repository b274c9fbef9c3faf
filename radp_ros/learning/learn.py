"""From recordings to an accepted policy. The learner node and `radp learn` both call this."""

from collections.abc import Callable, Sequence

import numpy as np

from radp_ros.adp.iteration import Iterate
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable
from radp_ros.learning.acceptance import accept
from radp_ros.learning.candidates import Candidate, grow, ranked, solve
from radp_ros.learning.conditioning import stretches_of
from radp_ros.learning.evidence import Counted, Evidence, NothingNew, View, gather
from radp_ros.learning.policy import Place, Policy
from radp_ros.learning.precision import expected_excess, holding_excess
from radp_ros.learning.result import Result, Round
from radp_ros.learning.samples import Samples
from radp_ros.settings import Settings, column

_OF_THE_ROWS = ("excitation", "convergence", "cost", "precision", "positivity", "region")
_VIEWS = (
    (View(), ()),
    (
        View(far_too=True),
        ("samples", "coverage", "exploration", "balance", "torque", *_OF_THE_ROWS),
    ),
    (View(widening=2.5), _OF_THE_ROWS),
)
"""Each view with the failed checks that it may cure. No other refusal gets a second try."""
_PRECISE = 0.02
"""A policy with more doubt than this makes the further views worth a try."""
_CLOSE_TO_BEST = 1.15
"""If the best candidate fails a check, one predicted to cost more than this does not stand in."""


def learn(
    recordings: Sequence[Samples],
    settings: Settings,
    *,
    run: str = "log",
    centre: Array | None = None,
    on_iterate: Callable[[int, Iterate], None] | None = None,
) -> Result:
    """Return the best policy that the recordings support, or raise `NotLearnable`.

    `centre` is where they were explored, if that is not the target. `on_iterate` is given the
    iterates of the basis that is kept.
    """
    centre = column(settings.joints, "target") if centre is None else np.asarray(centre, float)
    stretches = stretches_of(recordings, settings.joints, centre)
    results: list[Result] = []
    refusals: list[NotLearnable] = []
    for view, curable in _VIEWS:
        if not results and refusals and refusals[0].check not in curable:
            continue
        try:
            results.append(_attempt(stretches, settings, centre, view, run))
        except NothingNew:
            continue
        except NotLearnable as refusal:
            refusals.append(refusal)
        if results and results[-1].doubt <= _PRECISE:
            break
    if not results:
        raise refusals[0]
    best = min(results, key=lambda result: result.doubt)
    if on_iterate is not None:
        for index, iterate in enumerate(best.iterates):
            on_iterate(index, iterate)
    return best


def _attempt(
    stretches: list[Samples], settings: Settings, centre: Array, view: View, run: str
) -> Result:
    try:
        evidence = gather(stretches, settings.joints, centre, view)
        kept, place, rounds = _solved(evidence, settings, run)
        doubt = expected_excess(evidence, kept.law.slope) + holding_excess(evidence)
    except np.linalg.LinAlgError as error:
        raise NotLearnable(
            "excitation", f"the equations have no solution ({error}). Record richer motion."
        ) from None
    return Result(
        policy=Policy(run, 0, (place,)),
        iterates=kept.iterates,
        value_basis=kept.value_basis,
        policy_basis=kept.law.basis,
        rounds=rounds,
        states=evidence.motion.visited(),
        doubt=doubt,
    )


def _solved(
    evidence: Evidence, settings: Settings, run: str
) -> tuple[Candidate, Place, tuple[Round, ...]]:
    try:
        return _best_accepted(evidence, grow(evidence, settings.learning), run)
    except NotLearnable as refusal:
        if len(evidence.joints) == 1 or not refusal.retry:
            raise
        # The rows of several joints have far more unknowns than their balance, so a narrow motion
        # that fixes the balance can leave the rows to its misfit. Then that counts into Δ too.
        last_resort = solve(evidence, 2, Counted.MISFIT)
        kept, place, rounds = _best_accepted(evidence, {2: last_resort}, run)
        return kept, place, (Round(2, str(refusal)), *rounds)


def _best_accepted(
    evidence: Evidence, outcomes: dict[int, Candidate | NotLearnable], run: str
) -> tuple[Candidate, Place, tuple[Round, ...]]:
    """Check the candidates from the cheapest on, and keep the first that passes."""
    refusals = {d: outcome for d, outcome in outcomes.items() if isinstance(outcome, NotLearnable)}
    candidates = [outcome for outcome in outcomes.values() if isinstance(outcome, Candidate)]
    if not candidates:
        raise refusals[min(refusals)]
    ranking = ranked(evidence, candidates)
    for kept, cost, saving in ranking:
        if cost > _CLOSE_TO_BEST * ranking[0][1]:
            continue
        try:
            place = accept(evidence, kept, saving, run)
        except NotLearnable as refusal:
            refusals[kept.degree] = refusal
            continue
        rounds = {d: Round(d, str(refusal)) for d, refusal in refusals.items()}
        for other, other_cost, _ in ranking:
            verdict = "kept" if other is kept else refusals.get(other.degree, "no better")
            figures = other.iterates[-1].residual, other.excitation, other_cost / cost
            rounds[other.degree] = Round(other.degree, str(verdict), *figures)
        return kept, place, tuple(rounds[degree] for degree in sorted(rounds))
    raise refusals[ranking[0][0].degree]
