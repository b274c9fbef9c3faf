"""Learning in `run`: from the user's own trajectories, and again as the arm changes."""

from radp_ros.control.arm.exchange import ArmExchange
from radp_ros.control.arm.excitation.running_fit import RunningFit
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.policy.arm.observer import Collision

_BETWEEN = 10.0
"""s of motion from one request to the next: a few cycles of a usual job."""
_BETWEEN_REFITS = 5.0
"""The same for refits, which are quick. The model is then hardly older than its samples."""
_JOB = 60.0
"""s of motion for which a policy from the job is improved. The learner keeps as much."""


class JobLearning:
    """Asks the learner as motion accumulates. Until there is a policy, it also sizes the gains."""

    def __init__(self, loop: ArmLoop, exchange: ArmExchange) -> None:
        self._loop, self._exchange, self._arm = loop, exchange, loop.known.settings.arm
        self._fit = None if loop.known.policy else RunningFit(loop, self._arm.payload_max)
        self._time = loop.estimator.time

    def review(self) -> Collision | None:
        """Return a contact, for as long as there is no policy whose observer would."""
        loop, known, exchange = self._loop, self._loop.known, self._exchange
        moving = not loop.follower.resting
        exchange.moved += moving * (loop.estimator.time - self._time)
        self._time = loop.estimator.time
        young = exchange.from_job and (known.policy is None or exchange.moved < _JOB + _BETWEEN / 2)
        if known.policy is None and self._fit is not None:
            if contact := self._fit.contact():
                return contact
            self._fit.review()
            self._fit.use(feed_forward=False)
        if not (young and moving and self._arm.job_signal):
            loop.signal = None
        elif loop.signal is None:
            loop.add_signal()
        between = _BETWEEN if young else _BETWEEN_REFITS
        due = exchange.open is None and exchange.moved >= exchange.asked_at + between
        if due and (young or self._arm.refit):
            centre = loop.reference.position if known.policy is None else known.policy.target
            exchange.ask_arm(known, centre, loop.estimator.stamp_ns, "job" if young else "refit")
        return None
