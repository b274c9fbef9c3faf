"""From recordings to an accepted policy. The learner node and `radp learn` both call this."""

from collections.abc import Callable, Sequence

import numpy as np

from radp_ros.adp.iteration import Iterate
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable
from radp_ros.learning.acceptance import accept
from radp_ros.learning.candidates import Candidate, grow, ranked, solve
from radp_ros.learning.evidence import Counted, Evidence, gather
from radp_ros.learning.policy import Place, Policy
from radp_ros.learning.precision import expected_excess, holding_excess
from radp_ros.learning.result import Result, Round
from radp_ros.learning.samples import Samples
from radp_ros.settings import Settings, column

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
    try:
        evidence = gather(recordings, settings.joints, centre)
        kept, place, rounds = _solved(evidence, settings, run)
    except np.linalg.LinAlgError as error:
        raise NotLearnable(
            "excitation", f"the equations have no solution ({error}). Record richer motion."
        ) from None
    if on_iterate is not None:
        for index, iterate in enumerate(kept.iterates):
            on_iterate(index, iterate)
    return Result(
        policy=Policy(run, 0, (place,)),
        iterates=kept.iterates,
        value_basis=kept.value_basis,
        policy_basis=kept.law.basis,
        rounds=rounds,
        states=evidence.motion.visited(),
        doubt=expected_excess(evidence, kept.law.slope) + holding_excess(evidence),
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
