"""Whether a motion keeps its distance, at every instant and not only at samples.

Two solids cannot approach faster than their levers times the speeds of the joints between them.
So one measured distance clears a pair until the joints have used up what it had to spare
(conservative advancement). The same levers turn the tracking error into a distance.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import coal
import numpy as np

from radp_ros.arrays import Array
from radp_ros.description import Description
from radp_ros.planning.collision.kinematics import Kinematics
from radp_ros.planning.collision.pairs import disabled_pairs, pairs_of
from radp_ros.planning.collision.solids import obstacles_of, solids_of
from radp_ros.planning.envelope import SHORTEST
from radp_ros.planning.goal import Refused
from radp_ros.planning.trajectory import Trajectory
from radp_ros.settings.scene import SceneSettings
from radp_ros.text import listed, quoted

_STRIDE = 0.02  # m that any point moves between samples; half of it is added to the clearance
_WINDOW = 24  # samples that are placed at a time, in a fraction of a millisecond
_QUERIES = 16  # distances that are measured in a slice, at about 20 µs each
_SURVEY = 40  # poses of the workspace that show which links always lie close together
_MOSTLY = 0.5  # of those poses; apart but within its margin in so many, a pair is close by design
_ALWAYS = 0.9  # of those poses; overlapping in so many, a pair overlaps by design
_STILL = 1e-3  # rad or m by which an undriven joint may move unheeded; its encoder's noise is less
_PRECISION = 1e-4  # m, well above the error of Coal's distances


class _View(NamedTuple):
    """The solids at some poses.

    Attributes:
        placements: Solids × poses × 4 × 4.
        gaps: Pairs × poses, a lower bound on the distance.
        levers: Pairs × joints, the most that the distance changes per unit of each joint.
    """

    placements: Array
    gaps: Array
    levers: Array


class Scene:
    """The arm among its obstacles. Each check begins by reading the undriven joints in `others`.

    Attributes:
        tracking_error: How far each joint may be off a checked path.
    """

    def __init__(
        self,
        description: Description,
        names: Sequence[str],
        settings: SceneSettings,
        workspace: tuple[Array, Array],
        others: Mapping[str, float],
    ) -> None:
        self.tracking_error = settings.tracking_error
        self._kinematics_at = partial(Kinematics, description, names)
        self._others, self._placed = others, dict(others)
        self._kinematics = self._kinematics_at(others)
        solids, self._warnings = solids_of(description, self._kinematics)
        self._solids = solids = solids + obstacles_of(settings)
        self._bodies = np.array([solid.body for solid in solids])
        self._placements = np.array([solid.placement for solid in solids])[:, None]
        self._radii = np.array([solid.radius for solid in solids])
        self._request, self._result = coal.DistanceRequest(), coal.DistanceResult()
        self._clearance = settings.clearance
        pairs = pairs_of(solids, description, disabled_pairs(settings.srdf_file, description))
        self._choose(np.array(pairs, int).reshape(-1, 2))
        self._survey(*workspace)
        shaped = {solid.link for solid in solids if not solid.stand_in}
        self._resting = [
            joint.name
            for joint in self._kinematics.resting
            if any(link.name in shaped for link in description.carried_by([joint.name]))
        ]

    @property
    def warnings(self) -> list[str]:
        """What is not checked, for the user."""
        if not (unheard := [name for name in self._resting if name not in self._others]):
            return self._warnings
        text = f"Collision checks take {listed(unheard, 8)} to rest nearest to 0."
        return [*self._warnings, text]

    def check(self, trajectory: Trajectory) -> Iterator[None]:
        """Yield between slices of work, and raise `Refused` if the motion comes too close.

        A pair that starts too close may move, as long as it comes no closer.
        """
        if any(abs(at - self._placed.get(n, math.inf)) > _STILL for n, at in self._others.items()):
            self._place()
        times, at_start, queries = self._times(trajectory), {}, 0
        for first in range(0, max(len(times) - 1, 1), _WINDOW):
            yield
            window = times[first : first + _WINDOW + 1]
            position, velocity, _ = trajectory.states(window)
            view, speed = self._view(position), np.abs(velocity)
            steps = np.maximum(speed[1:], speed[:-1]) * (times[1] - times[0])
            strides = view.levers @ np.maximum(steps, np.abs(np.diff(position, axis=0))).T
            needed = np.minimum(self._margins(view) + strides.max(axis=1) / 2, self._caps)
            if not first:
                start = view
            for pair in np.flatnonzero(view.gaps.min(axis=1) < needed).tolist():
                way, sample = np.append(0.0, strides[pair].cumsum()), 0
                while sample < len(window):
                    distance, least = view.gaps[pair, sample], needed[pair]
                    if distance < least:
                        distance, queries = self._distance(view, pair, sample), queries + 1
                        if queries % _QUERIES == 0:
                            yield
                    if distance < least:
                        if pair not in at_start:
                            at_start[pair] = self._starting_distance(start, pair)
                        if distance < at_start[pair] - _PRECISION:
                            raise self._refusal(pair, distance, least, window[sample])
                        least = at_start[pair] - _PRECISION
                    sample = int(way.searchsorted(way[sample] + distance - least, "right"))

    def _place(self) -> None:
        """Carry the solids along with the joints that are not driven."""
        before, self._placed = self._kinematics.links, dict(self._others)
        self._kinematics = self._kinematics_at(self._placed)
        for index, solid in enumerate(self._solids):
            if solid.link:
                new, old = self._kinematics.links[solid.link], before[solid.link]
                self._placements[index] = new.placement @ np.linalg.solve(
                    old.placement, self._placements[index, 0]
                )

    def _choose(self, pairs: Array) -> None:
        self._pairs, moved = pairs, self._kinematics.moved[self._bodies[pairs]]
        # An axis that moves both solids of a pair does not change their distance.
        self._moved = moved & ~moved[:, ::-1]
        seconds = [self._solids[second] for second in pairs[:, 1]]
        self._half_sides = np.array([solid.half_sides for solid in seconds]).reshape(-1, 1, 3)
        self._obstacle = np.array([not solid.link for solid in seconds], bool)
        self._floor = np.isinf(self._half_sides[:, 0, 0])

    def _survey(self, lower: Array, upper: Array) -> None:
        """Find how far the joints reach, and exempt links that are close wherever the arm is."""
        low, high = np.nan_to_num(lower, neginf=-np.pi), np.nan_to_num(upper, posinf=np.pi)
        view = self._view(np.random.default_rng(0).uniform(low, high, (_SURVEY, len(low))))
        self._reach = view.levers.max(axis=0, initial=0.0)
        margins, distances = self._margins(view)[:, None] + _STRIDE / 2, view.gaps.copy()
        suspects = ((view.gaps < margins).mean(axis=1) >= _MOSTLY) & ~self._obstacle
        for pair in np.flatnonzero(suspects).tolist():
            distances[pair] = [self._distance(view, pair, pose) for pose in range(_SURVEY)]
        touching = suspects & ((distances <= 0).mean(axis=1) >= _ALWAYS)
        close = suspects & (((distances > 0) & (distances < margins)).mean(axis=1) >= _MOSTLY)
        for chosen, text in (
            (touching, "overlap all over the workspace, and are NOT checked against each other"),
            (close, "lie close together by design, and only keep half of their usual distance"),
        ):
            names = {
                " and ".join(quoted(self._solids[i].link) for i in p) for p in self._pairs[chosen]
            }
            if names:
                self._warnings.append(f"These links {text}: {'; '.join(sorted(names)[:8])}.")
        self._choose(self._pairs[~touching])
        self._caps = np.where(close, np.median(distances, axis=1) / 2, np.inf)[~touching]

    def _times(self, trajectory: Trajectory) -> Array:
        seconds = trajectory.end - trajectory.start
        coarse = np.linspace(
            trajectory.start, trajectory.end, min(int(seconds / SHORTEST), 100) + 9
        )
        speed = float((np.abs(trajectory.states(coarse)[1]) @ self._reach).max())
        steps = max(math.ceil(seconds * speed / _STRIDE), len(coarse))
        return np.linspace(trajectory.start, trajectory.end, steps + 1)

    def _view(self, positions: Array) -> _View:
        bodies = self._kinematics.bodies(positions)
        placements = bodies[self._bodies] @ self._placements
        centres = placements[:, :, :3, 3]
        offsets = centres[self._pairs[:, 0]] - centres[self._pairs[:, 1]]
        outside = np.maximum(np.abs(offsets) - self._half_sides, 0.0)
        gaps = np.sqrt(np.einsum("psi,psi->ps", outside, outside))
        gaps[self._floor] = offsets[self._floor, :, 2]
        levers = self._kinematics.levers(bodies, centres, self._radii)[self._pairs] * self._moved
        return _View(
            placements,
            gaps - self._radii[self._pairs].sum(axis=1)[:, None],
            levers.sum(axis=1) @ np.abs(self._kinematics.gearing),
        )

    def _margins(self, view: _View) -> Array:
        error = self.tracking_error * view.levers.sum(axis=1)
        margins: Array = error + self._obstacle * self._clearance
        return margins

    def _distance(self, view: _View, pair: int, pose: int) -> float:
        arguments = []
        for index in self._pairs[pair].tolist():
            place = view.placements[index, pose]
            arguments += [
                self._solids[index].geometry,
                coal.Transform3s(place[:3, :3], place[:3, 3]),
            ]
        self._result.clear()
        return float(coal.distance(*arguments, self._request, self._result))

    def _starting_distance(self, start: _View, pair: int) -> float:
        distance = self._distance(start, pair, 0)
        if self._obstacle[pair] and distance < -max(self._clearance, _PRECISION):
            one, other = (self._solids[index].name for index in self._pairs[pair])
            raise Refused(
                f"By the description, {one} already reaches {-distance:.3f} m into {other}. "
                "Obstacles are given in the URDF's root frame."
            )
        return distance

    def _refusal(self, pair: int, distance: float, needed: float, time: float) -> Refused:
        one, other = (self._solids[index].name for index in self._pairs[pair])
        return Refused(
            f"At {time:.2f} s, {one} would come within {max(distance, 0.0):.3f} m of {other}, "
            f"where it must keep {needed:.3f} m."
        )
