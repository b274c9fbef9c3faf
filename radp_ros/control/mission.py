"""The way from `approach` to `run`: which phase comes next, and what to ask the learner."""

import math

from radp_ros.control import scales
from radp_ros.control.drive import Drive
from radp_ros.control.excitation.exploration import Exploration
from radp_ros.control.messages import Fault, Phase, Reply
from radp_ros.control.places import Places, retuned, unfit
from radp_ros.control.safety.monitor import Monitor
from radp_ros.control.safety.vigil import cannot_hold
from radp_ros.policy.exchange import Refusal
from radp_ros.policy.policy import Place
from radp_ros.settings import Joint, column
from radp_ros.settings.control import ControlSettings

_PATIENCE = 50.0
"""Radians of the region's own frequency within which u₀ must bring the joints to rest."""
_ENOUGH = 20.0
"""Seconds of exploration beyond which only a failed check asks for more, and precision does not."""
_DWELL = 1.2
_BEYOND = "the target is beyond explored ground, so the initial gains hold it. Call radp/relearn"


class Mission:
    """One way to one target. It ends in `run`, or in `hold` with a `cause`.

    With `learn` it explores at the target. Without, it uses what is known, or holds there.
    """

    def __init__(
        self,
        joints: tuple[Joint, ...],
        control: ControlSettings,
        drive: Drive,
        places: Places,
        learn: bool,
    ) -> None:
        self.joints = joints
        self.learn = learn
        self.phase: Phase = "approach"
        self.cause = self.refusal = ""
        self.exploration: Exploration | None = None
        self.explored = 0.0
        self.place: Place | None = None
        self.beyond = not learn and not (places.at(joints) or places.covering(joints))
        self._control = control
        self._drive = drive
        self._places = places
        self._monitor: Monitor | None = None
        self._frequency = min(map(scales.frequency, joints))
        self._time = drive.senses.time
        self._waited = self._dwelt = 0.0
        self._on_the_way = self._spent = False
        self._round_ends = math.inf
        self._until_ns = 0
        places.open = None
        drive.hold()
        for limiter, joint in zip(drive.limiters, joints, strict=True):
            limiter.retarget(joint)
        if len(joints) > 1:  # An arm's inertia changes with its pose.
            drive.distrust()
        if self.beyond:
            self.cause = "moving beyond explored ground, under the initial gains"

    def review(self, rate: float) -> Fault | None:
        """Move on to the next phase if it is time."""
        drive = self._drive
        seconds, self._time = drive.senses.time - self._time, drive.senses.time
        if self.phase == "approach":
            return self._approach(seconds, rate)
        if self.phase == "explore":
            self._explore(seconds)
            return None
        if drive.exploration is not None and drive.initial.resting:
            drive.explore(None)
        if self.phase == "settle":
            return self._settle(seconds)
        if self.phase == "run" and (cause := self._misbehaviour()):
            self.give_up(cause)
        return None

    def give_up(self, cause: str, stop: bool = True) -> None:
        """Go to `hold`: where the joints are, or if not `stop` at the target."""
        self.phase, self.cause, self._places.open = "hold", cause, None
        if stop:
            self._drive.hold()

    def retune(self, joints: tuple[Joint, ...]) -> None:
        self.joints, asked = joints, self._places.open
        if asked is not None:
            self._places.ask(joints, asked.source, asked.centre, asked.until_ns, asked.last_round)
        elif self.place is not None and self.phase in ("settle", "run"):
            self._solve_again(self.place)

    def on_place(self, place: Place) -> Reply:
        self.refusal = ""
        if self.phase == "run":
            self._watch(place)
            self._drive.run(place)
        else:
            self._settle_into(place)
        return Reply(True, "The policy is accepted.")

    def on_refusal(self, refusal: Refusal) -> None:
        self._places.open = None
        self.refusal = f"{refusal.check}: {refusal.message}"
        if self.phase != "solve":
            return
        if self.exploration is not None and refusal.retry and not self._spent:
            self.exploration.begin_round(refusal.lacking)
            self._begin_round()
        elif self.exploration is None:
            self.beyond = True
            self.give_up(f"no policy for this target ({self.refusal}). Call radp/relearn", False)
        else:
            self.give_up(f"no policy was accepted ({self.refusal})", stop=False)

    def _approach(self, seconds: float, rate: float) -> Fault | None:
        law = self._drive.initial
        if not self._on_the_way:
            if not law.catching:
                law.ease_to([joint.target for joint in self.joints])
                self._on_the_way = True
            return None
        self._dwelt = self._dwelt + seconds * self._frequency if law.is_there() else 0.0
        if self._dwelt > _DWELL:
            self._arrive(rate)
            return None
        return self._wait(seconds if law.stalled else 0.0)

    def _wait(self, seconds: float) -> Fault | None:
        self._waited += seconds * self._frequency
        if self._waited < _PATIENCE:
            return None
        strays = self._drive.initial.strays()
        return cannot_hold(self.joints[strays.index(max(strays))], "does not come to its target")

    def _arrive(self, rate: float) -> None:
        drive, places, self.cause = self._drive, self._places, ""
        window = drive.senses.window
        assert window is not None
        drive.steady = window.command.tolist()
        if self.learn:
            places.new_run()
            lagging = self.joints[0].disturbance == "actuator"
            holding = window.torque.tolist() if lagging else drive.initial.holding
            self.exploration = Exploration(
                self.joints, holding, drive.senses.period, self._control.seed
            )
            self.exploration.begin_round()
            self._begin_round()
        elif place := places.at(self.joints):
            if reason := unfit(place, rate):
                self.refusal = f"The saved policy was rejected: {reason}."
                self.give_up(f"the policy does not fit: {reason}. Call radp/relearn", stop=False)
                return
            self._settle_into(place)
            if retuned(place.joints, self.joints) != place.joints:
                self._solve_again(place)
        elif place := places.covering(self.joints):
            self.phase, self.cause = "solve", "waiting for the learner to solve for this target"
            self._solve_again(place)
        else:
            self.give_up(f"{_BEYOND} to learn here", stop=False)

    def _solve_again(self, place: Place) -> None:
        self._places.ask(self.joints, place.source, place.centre, self._until_ns, True)

    def _begin_round(self) -> None:
        self.phase, self.cause = "explore", ""
        self._round_ends = _ENOUGH if 0 < self.explored <= 0.9 * _ENOUGH else math.inf
        self._drive.explore(self.exploration)

    def _explore(self, seconds: float) -> None:
        exploration, drive, control = self.exploration, self._drive, self._control
        assert exploration is not None
        self.explored += seconds
        most = control.explore_seconds or math.inf
        capped = self.explored + 2 * seconds + drive.senses.period > min(most, self._round_ends)
        if capped and not exploration.homing:
            exploration.go_home(drive.initial.paths)
        if capped or (exploration.homing and all(path.arrived for path in drive.initial.paths)):
            self.phase, self.cause = "solve", "waiting for the learner"
            self._until_ns = drive.senses.stamp_ns
            self._spent = self.explored > 0.95 * most or exploration.round >= control.explore_rounds
            last = self._spent or self.explored > 0.9 * _ENOUGH
            centre = column(self.joints, "target")
            self._places.ask(self.joints, self._places.run, centre, self._until_ns, last)

    def _settle_into(self, place: Place) -> None:
        self.phase, self.cause = "settle", "waiting for the state to enter the region of attraction"
        self._waited = 0.0
        self._watch(place)

    def _watch(self, place: Place) -> None:
        self.place, self._monitor = place, Monitor(place, self._control.monitor_tolerance)
        self._drive.know(place)

    def _settle(self, seconds: float) -> Fault | None:
        drive, senses, place = self._drive, self._drive.senses, self.place
        assert place is not None and self._monitor is not None
        if drive.exploration is not None:
            return None
        if cause := self._misbehaviour():
            self.give_up(cause, stop=False)
        elif self._monitor.agreed > 1 and place.attracts(
            senses.position, senses.calm_velocity, senses.effort
        ):
            self.phase, self.cause = "run", ""
            drive.run(place)
        return self._wait(seconds)

    def _misbehaviour(self) -> str:
        drive = self._drive
        if not drive.hop or drive.senses.window is None or self._monitor is None:
            return ""
        return self._monitor.review(drive.senses.window, drive.hop)
