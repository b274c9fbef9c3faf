"""The way from `approach` to `run`: which phase comes next, and what to ask the learner."""

import math
from dataclasses import replace

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.excitation.exploration import Exploration
from radp_ros.control.excitation.survey import Survey
from radp_ros.control.feedback_loop import FeedbackLoop
from radp_ros.control.laws.learned_law import LearnedLaw
from radp_ros.control.messages import Fault, Phase, Reply, Status
from radp_ros.control.operating_points import Exchange, retuned, unfit
from radp_ros.control.safety.contact import Touch, touched
from radp_ros.control.safety.fault_detection import cannot_hold
from radp_ros.control.safety.monitor import Monitor
from radp_ros.policy.exchange import Refusal
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.policy import Policy
from radp_ros.policy.shaping import shaping_notes
from radp_ros.settings import Joint, column
from radp_ros.settings.control import ControlSettings

_PATIENCE = 50.0  # rad of the region's frequency, eight swings, for u₀ to bring the joints to rest.
_DWELL = 1.2  # The same, at the target. A joint that only passes through is gone by then.
_ENOUGH = 20.0  # s of exploration, beyond which precision asks for no more. A failed check may.
_WAIVED = (
    "`measure_response` is false, so this policy runs with margins that hold only for the "
    "frequencies in its log. A resonance above them could make it oscillate."
)
_CANNOT_MEASURE = (
    "this policy's log did not show the frequency response, and the controller was given nothing "
    "to measure it with. Pass it `complete`, or set `measure_response` to false"
)


class PointMode:
    """One learned law for each operating point."""

    def __init__(self, control: ControlSettings, saved: Policy | None) -> None:
        self.control, self.exchange = control, Exchange(saved)

    def objection(self, policy: Policy, rate: float) -> str:
        return unfit(policy.point, rate)

    def obstacle(self, learn: bool) -> str:
        return ""

    def begin(
        self, joints: tuple[Joint, ...], loop: FeedbackLoop, learn: bool
    ) -> "PointSupervisor":
        return PointSupervisor(joints, self, loop, learn)


class PointSupervisor:
    """One way to one target. It explores there if told to `learn`, or if nothing is known."""

    def __init__(
        self, joints: tuple[Joint, ...], mode: PointMode, loop: FeedbackLoop, learn: bool
    ) -> None:
        self.joints, self._control, self._loop = joints, mode.control, loop
        self._points = points = mode.exchange
        self.phase: Phase = "approach"
        self.cause = self.refusal = ""
        self.exploration: Exploration | None = None
        self.point: OperatingPoint | None = None
        self._monitor: Monitor | None = None
        self._survey: Survey | None = None
        self._frequency = min(map(scales.frequency, joints))
        self._time = loop.estimator.time
        self.explored = self._waited = self._dwelt = 0.0
        self._spent = self.parked = False
        self._round_ends = math.inf
        self._until_ns = 0
        asked, points.open = points.refused, None
        only_cost = asked is not None and asked.joints != retuned(asked.joints, joints) == joints
        self._again = asked if only_cost and not learn else None
        self._learn = learn or points.known is None
        for limiter, joint in zip(loop.limiters, joints, strict=True):
            limiter.retarget(joint)
        loop.hold()
        loop.load_at = None  # It was fitted around another target, or before a change of load.
        if len(joints) > 1:  # An arm's inertia changes with its pose.
            loop.distrust()
        if not (self._learn or self._again or points.at(joints) or points.covering(joints)):
            self.cause = "moving beyond the data domain, under the initial gains"

    @property
    def law(self) -> LearnedLaw | None:
        """The learned law, while the phase is `run`."""
        law = self._loop.law
        return law if self.phase == "run" and isinstance(law, LearnedLaw) else None

    def status(self) -> Status:
        lag, done = self.point.metrics.lag if self.point else None, self.exploration
        progress = (done.round, self.explored, done.coverage, done.excitation) if done else ()
        status = Status(self.phase, self.cause, self.refusal, lag, *progress)
        if self.point is not None and self.point.shaping is None:
            return replace(status, warnings=tuple(shaping_notes(None, ())))
        if self.point is not None and self.point.unmeasured and not self._control.measure_response:
            return replace(status, warnings=(_WAIVED,))
        return status

    def review(self, rate: float) -> Fault | None:
        """Move on to the next phase if it is time."""
        loop = self._loop
        seconds, self._time = loop.estimator.time - self._time, loop.estimator.time
        if loop.exploration is self.exploration and self.exploration and self.exploration.touch:
            self._back_off(self.exploration.touch)
        if self.phase == "approach":
            return self._approach(seconds, rate)
        if self.phase == "explore":
            self._explore(seconds)
            return None
        if loop.exploration is not None and loop.exploration.homing and loop.initial.resting:
            loop.explore(None)
        if self.phase == "settle":
            return self._settle(seconds)
        if self.phase == "run" and (cause := self._misbehaviour()):
            if fault := loop.detector.violent(None, times=2.0):  # No load swings to and fro.
                return fault
            self._stand(cause)
        if self.phase == "hold" and loop.law is not loop.initial:
            return loop.detector.violent(None)
        return None

    def give_up(self, cause: str, stop: bool = True) -> None:
        """Go to `hold`: where the joints are, or if not `stop` at the target."""
        self.phase, self.cause, self._points.open = "hold", cause, None
        self.parked, self._survey, self._loop.initial.exact = True, None, False
        if stop:
            self._loop.hold()

    def retune(self, joints: tuple[Joint, ...]) -> None:
        self.joints, asked = joints, self._points.open
        if self._survey is not None:  # The new cost is taken up once the measurement is over.
            return
        if asked is not None:
            self._points.ask(joints, asked.source, asked.centre, asked.until_ns, asked.last_round)
        elif self.point is not None and self.phase in ("settle", "run"):
            self._solve_again(self.point)

    def on_policy(self, policy: Policy) -> Reply:
        self.refusal = ""
        if self.phase == "run" and self._is_trusted(policy.point):
            self._watch(policy.point)
            self._run(policy.point)
        else:
            self._settle_into(policy.point)
        return Reply(True, "The policy is accepted.")

    def on_refusal(self, refusal: Refusal) -> None:
        asked, self._points.open = self._points.open, None
        self.refusal = f"{refusal.check}: {refusal.message}"
        if self._survey is not None:
            self._survey_again(self._survey, refusal)
        if self.phase != "solve":
            return
        if self.exploration is not None and refusal.retry and not self._spent:
            self._begin_round(refusal.lacking)
        elif self.exploration is None and self._again is None:
            self._hold_beyond(f"no policy for this target ({self.refusal})")
        else:
            self._points.refused = asked
            self.give_up(f"no policy was accepted ({self.refusal})", stop=False)

    def _stand(self, cause: str) -> None:
        """Hold under the learned law. It is the stiffer one, and u₀ may not bear a new load."""
        loop, law = self._loop, self.law
        assert law is not None and loop.reference is not None
        self.give_up(cause, stop=False)
        loop.load_at = None
        rest = law.target._replace(position=list(loop.reference.position))
        loop.engage(law, lambda seconds: rest, loop.estimator.law_filter)

    def _back_off(self, touch: Touch) -> None:
        self.give_up(touched(self.joints[touch.joint], touch), stop=False)
        self._loop.back_off(touch.clear)

    def _hold_beyond(self, cause: str) -> None:
        self.give_up(f"{cause}. Call radp/relearn to learn here", stop=False)
        self.parked = False

    def _approach(self, seconds: float, rate: float) -> Fault | None:
        law = self._loop.initial
        if law.catching or self._loop.response.in_doubt:
            return None
        targets = [joint.target for joint in self.joints]
        if [path.goal for path in law.paths] != targets:
            law.ease_to(targets)
        self._dwelt = self._dwelt + seconds * self._frequency if law.is_there() else 0.0
        if self._dwelt > _DWELL:
            self._arrive(rate)
            return None
        return self._wait(seconds if law.stalled else 0.0)

    def _wait(self, seconds: float) -> Fault | None:
        self._waited += seconds * self._frequency
        if self._waited < _PATIENCE:
            return None
        strays = self._loop.initial.strays()
        return cannot_hold(self.joints[strays.index(max(strays))], "does not come to its target")

    def _arrive(self, rate: float) -> None:
        loop, points, self.cause = self._loop, self._points, ""
        window = loop.estimator.window
        assert window is not None
        loop.steady = window.command.tolist()
        if (asked := self._again) is not None:
            self.phase, self.cause = "solve", "waiting for the learner to solve for the new cost"
            points.ask(self.joints, asked.source, asked.centre, asked.until_ns, True)
        elif self._learn:
            points.new_run()
            lagging = self.joints[0].disturbance == "actuator"
            holding = window.torque.tolist() if lagging else loop.initial.holding
            self.exploration = Exploration(
                self.joints, holding, loop.estimator.period, self._control.seed
            )
            self._begin_round()
        elif point := points.at(self.joints):
            if reason := unfit(point, rate):
                self.refusal = f"The saved policy was rejected: {reason}."
                self.give_up(f"the policy does not fit: {reason}. Call radp/relearn", stop=False)
                return
            self._settle_into(point)
        elif point := points.covering(self.joints):
            self.phase, self.cause = "solve", "waiting for the learner to solve for this target"
            self._solve_again(point)
        else:
            self._hold_beyond("the target is beyond the data domain, so the initial gains hold it")

    def _solve_again(self, point: OperatingPoint) -> None:
        self._points.ask(self.joints, point.source, point.centre, self._until_ns, True)

    def _begin_round(self, lacking: Array | None = None) -> None:
        assert self.exploration is not None
        self.exploration.begin_round(lacking)
        self.phase, self.cause = "explore", ""
        self._round_ends = _ENOUGH if 0 < self.explored <= 0.9 * _ENOUGH else math.inf
        self._loop.explore(self.exploration)

    def _explore(self, seconds: float) -> None:
        exploration, loop, control = self.exploration, self._loop, self._control
        assert exploration is not None
        self.explored += seconds
        most = control.explore_seconds or math.inf
        capped = self.explored + 2 * seconds + loop.estimator.period > min(most, self._round_ends)
        if capped and not exploration.homing:
            exploration.go_home(loop.initial.paths)
        if capped or (exploration.homing and all(path.arrived for path in loop.initial.paths)):
            self.phase, self.cause = "solve", "waiting for the learner"
            self._until_ns = loop.estimator.stamp_ns
            self._spent = self.explored > 0.95 * most or exploration.round >= control.explore_rounds
            last = self._spent or self.explored > 0.9 * _ENOUGH
            centre = column(self.joints, "target")
            self._points.ask(self.joints, self._points.run, centre, self._until_ns, last)

    def _settle_into(self, point: OperatingPoint) -> None:
        self.phase, self.cause = "settle", "waiting for the state to enter the region of attraction"
        self._waited, self._survey = 0.0, None
        self._watch(point)
        if not self._is_trusted(point):
            self._begin_survey(point)
        elif retuned(point.joints, self.joints) != point.joints:
            self._solve_again(point)

    def _is_trusted(self, point: OperatingPoint) -> bool:
        return not (point.unmeasured and self._control.measure_response)

    def _begin_survey(self, point: OperatingPoint) -> None:
        loop = self._loop
        if self._points.complete is None:
            self.give_up(_CANNOT_MEASURE, stop=False)
            return
        self.cause = "measuring the frequency response, which the policy's log did not show"
        if loop.law is not loop.initial:
            loop.hold()
        self._survey = Survey(self.joints, point, loop.estimator.period, self._control.seed)
        self._survey.begin_round()
        loop.explore(self._survey)

    def _survey_again(self, survey: Survey, refusal: Refusal) -> None:
        if refusal.retry and survey.round < self._control.explore_rounds:
            survey.begin_round()
            self._loop.explore(survey)
        else:
            self.give_up(f"the policy was not accepted ({self.refusal})", stop=False)

    def _watch(self, point: OperatingPoint) -> None:
        self.point, self._monitor = point, Monitor(point, self._control.monitor_tolerance)
        self._loop.know(point)

    def _run(self, point: OperatingPoint) -> None:
        law, before = LearnedLaw(point, self._loop.estimator), self._loop.law
        if isinstance(before, LearnedLaw) and before.target == law.target:
            law.trim = before.trim
        self.phase, self.cause = "run", ""
        self._loop.engage(law, lambda seconds: law.target, point.metrics.velocity_filter)

    def _settle(self, seconds: float) -> Fault | None:
        loop, estimator, point = self._loop, self._loop.estimator, self.point
        assert point is not None and self._monitor is not None
        if (survey := self._survey) is not None:
            if cause := self._misbehaviour():
                self.give_up(cause)
            elif loop.exploration is None and self._points.open is None:
                last = survey.round >= self._control.explore_rounds
                self._points.ask_to_complete(point, survey.samples, last)
            return None
        if loop.exploration is not None:
            return None
        if cause := self._misbehaviour():
            self.give_up(cause, stop=False)
        elif self._monitor.agreed > 1 and point.attracts(
            estimator.position, estimator.calm_velocity, estimator.effort
        ):
            self._run(point)
        elif self._waited > _PATIENCE / 4:
            # Beside a light wrist, the region of attraction leaves a heavy joint very little room.
            loop.initial.exact = True
        return self._wait(seconds)

    def _misbehaviour(self) -> str:
        hop, window = self._loop.hop, self._loop.estimator.window
        return self._monitor.review(window, hop) if hop and window and self._monitor else ""
