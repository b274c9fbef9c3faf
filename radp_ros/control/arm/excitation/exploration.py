"""A probe, and then a path that widens only as fast as the running fit lets the arm keep to it."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import workspace
from radp_ros.control.arm.excitation.playback import Playback
from radp_ros.control.arm.excitation.probe import Probe
from radp_ros.control.arm.excitation.running_fit import RunningFit
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.arm.plan import ExplorationPlan
from radp_ros.control.messages import Fault
from radp_ros.planning.trajectory import Trajectory
from radp_ros.settings import column

_EDGE = 0.06
"""The share of the workspace's width that the path keeps from each edge."""
_STRAY = 0.75
"""The share of that margin which the tracking error may take before the path all but stops."""
_LOST = 3.0
"""The multiple of the allowed error at which the exploration ends, even inside the margin."""
_STICKING = 0.5
"""The share of its region by which friction alone may leave a joint behind."""
_STRAIN = 0.8
"""The share of the torque beyond holding, of what is spare, at which the path slows down."""
_SLOWEST = 0.1
"""The least pace. A joint that sticks needs a reference that moves."""
_RECOVERY = 1.0
"""s in which the pace comes back from 0 to 1."""
_STOPPING = 1.1
"""s that a stop along the path takes."""
_TRAIL = 25
"""Ticks of the past. A contact is noticed well within that quarter of a second."""


class Contact(Exception):
    """The arm met something. It was still clear at `retreat`."""

    def __init__(self, message: str, retreat: Array) -> None:
        super().__init__(message)
        self.retreat = retreat


class Exploration:
    """Its generators yield once a tick, perhaps a fault.

    Attributes:
        probed, seconds: How long the probe took, and the paths so far.
    """

    def __init__(self, loop: ArmLoop) -> None:
        self._loop, self._joints, self._fit = loop, loop.known.joints, RunningFit(loop)
        lower, upper = workspace(self._joints)
        self._width, self._effort = upper - lower, column(self._joints, "max_effort")
        checked = np.inf if loop.known.scene is None else loop.known.scene.tracking_error
        self._allowed = np.minimum(_STRAY * _EDGE * self._width, max(checked, 1e-3))
        sticking = _STICKING * column(self._joints, "region_position")
        self._lost = np.maximum(np.minimum(_LOST * self._allowed, _EDGE * self._width), sticking)
        self._lowest = self._highest = loop.position
        self.probed = self.seconds = 0.0

    @property
    def coverage(self) -> float:
        return float(((self._highest - self._lowest) / self._width).min())

    def probe(self, plan: ExplorationPlan) -> Iterator[Fault | None]:
        """Ease away from the limits and the workspace's edges, and swing each joint a little."""
        loop, estimator, began = self._loop, self._loop.estimator, self._loop.estimator.time
        loop.ease_to(plan.lead_in.sample(plan.lead_in.end).position)
        lightest = 1 / np.linalg.inv(loop.known.initial.inertia(loop.position)).diagonal()
        loop.probe = probe = Probe(self._joints, plan.swing, lightest, estimator.period)
        while not (probe.done and loop.resting):
            self._fit.review()
            if loop.hop and (window := estimator.window) is not None:
                speed = window.velocity - loop.reference.velocity
                yield probe.review(loop.position, speed, np.array(estimator.steps), loop.hop)
            else:
                yield None
        loop.probe, self.probed = None, estimator.time - began
        self._fit.renew()
        # Friction can hold a joint with the wrong sign, so that it has not run away.
        for j in self._fit.contrary(probe.speed, probe.tones):
            loop.response.suspect(j)
            while loop.on_trial:
                yield None
            yield Fault(
                f"{self._joints[j].name} seems to move against its torque, but a test torque did "
                "not prove that. Check its `sign` with a small torque"
            )
        loop.response.trust()
        self._fit.use()

    def play(
        self, path: Trajectory, most: float, refit: bool = True, quiet: tuple[float, float] = (0, 0)
    ) -> Iterator[Fault | None]:
        """Follow the path for at most `most` seconds, or raise `Contact`.

        The broadband signal pauses between the `quiet` times of the path.
        """
        loop, estimator = self._loop, self._loop.estimator
        loop.playback = playback = Playback(path)
        loop.add_signal()
        signal, trail = loop.signal, deque([loop.position], _TRAIL)
        end = estimator.time + most - _STOPPING
        while loop.playback is playback:
            time = estimator.time
            loop.signal = None if quiet[0] < playback.clock < quiet[1] else signal
            yield self._astray()
            self.seconds += estimator.time - time
            trail.append(loop.position)
            self._lowest = np.minimum(self._lowest, loop.position)
            self._highest = np.maximum(self._highest, loop.position)
            if contact := self._fit.contact():
                raise Contact(self._describe(*contact), trail[0])
            self._fit.review()
            if refit:
                self._fit.use()
            recovered = playback.wanted + (estimator.time - time) / _RECOVERY
            playback.wanted = min(recovered, self._bearable(playback.pace))
            if estimator.time > end:
                playback.stop()
        loop.signal = None

    def _astray(self) -> Fault | None:
        error = np.abs(self._loop.position - self._loop.reference.position)
        # Gains that have not been calmed soon grow with the fit, so they get twice the room.
        lost = self._lost * (1 if self._loop.known.initial.calmed else 2)
        if error[j := int((error / lost).argmax())] <= lost[j]:
            return None
        joint, advice = self._joints[j], "Its initial gains are too soft, or something holds it"
        if self._loop.known.initial.calmed:
            advice = "The arm rings, as behind a spring, and gains that calm it are too soft"
        return Fault(f"{joint.name} strayed {error[j]:.2f} {joint.unit} while exploring. {advice}")

    def _bearable(self, pace: float) -> float:
        """Return the pace at which the arm keeps to the path, and within its torque."""
        loop, window = self._loop, self._loop.estimator.window
        stray = float((np.abs(loop.position - loop.reference.position) / self._allowed).max())
        bearable = 2 * (1 - stray)
        if window is not None and (np.abs(window.command) > _STRAIN * self._effort).any():
            holding = loop.known.law.holding(loop.position)
            spare = np.maximum(self._effort - np.sign(window.command) * holding, 1e-9)
            strain = float((np.abs(window.command - holding) / spare).max())
            bearable = min(bearable, pace * (_STRAIN / max(strain, 1e-9)) ** 2)
        return min(max(bearable, _SLOWEST), 1.0)

    def _describe(self, j: int, torque: float) -> str:
        joint = self._joints[j]
        return (
            f"contact while exploring: {joint.name} met {abs(torque):.3g} {joint.effort_unit} at "
            f"{self._loop.position[j]:.3f} {joint.unit}. Clear the way, or put it in `scene` or "
            "narrow the workspace, and call radp/start"
        )
