"""Paths that excite the rigid-body model.

A path is a chain of quintics. Each link is the most informative of a few random ones (greedy
D-optimal design), among those that keep within the envelope and can be stopped at their end.
"""

import dataclasses
from collections.abc import Generator, Iterator

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.envelope import Dynamics, Envelope
from radp_ros.planning.goal import Refused
from radp_ros.planning.trajectory import Reference, Trajectory, at_rest, brake, join

# The share of the workspace and of the speed, and the seconds, of each stage.
STAGES = ((0.15, 3.0), (0.4, 5.0), (0.7, 7.0), (1.0, 13.0))
CREEP = 1.5  # s each way of the slow move that shows friction near rest

_SPEED = 0.6  # of the speed limit; the rest is left to the feedback of a poorly known arm
_EFFORT = 0.6  # of the effort that holding leaves; the rest covers the errors of the model
_MARGIN = 0.06  # of the workspace's width, kept from each edge for the tracking error
_DRAWS = 8  # random links to choose among
_ROWS = 6  # samples of the regressor on a link, as many as it has coefficients
_LINK = (0.6, 1.6)  # s; quick links show inertia, and slow ones friction and gravity
_BREAKAWAY = 0.25  # s in which a creep comes up to its speed
_ATTEMPTS = 12  # draws of links, each nearer than the last, before the arm counts as boxed in


class Explorer:
    """Plans stage after stage, each for what the earlier ones have left unknown.

    `regressor` returns samples × joints × parameters.
    """

    def __init__(self, regressor: Dynamics, seed: int) -> None:
        self._regressor, self._random = regressor, np.random.default_rng(seed)
        self._scale: Array | None = None
        self._covariance = np.empty((0, 0))
        self._heading = np.empty(0)

    def plan(
        self, envelope: Envelope, start: Array, share: float, seconds: float
    ) -> Iterator[Trajectory | None]:
        """Yield None between slices of work, and then a path from rest at `start` to rest.

        The path lasts `seconds` at most, unless the way into the workspace takes longer. `share`,
        from 0 to 1, scales its reach and speed. Raises `Refused` if the arm cannot move.
        """
        margin = _MARGIN * (envelope.upper - envelope.lower)
        lower, upper = envelope.lower + margin, envelope.upper - margin
        centre = np.clip(start, lower, upper)
        inner = dataclasses.replace(
            envelope,
            lower=centre + share * (lower - centre),
            upper=centre + share * (upper - centre),
            max_velocity=_SPEED * np.sqrt(share) * envelope.max_velocity,
            acceleration=np.sqrt(share) * envelope.acceleration,
        )
        if self._scale is None:
            yield from self._weigh(envelope)
        state, path, time = at_rest(start), None, 0.0
        if np.any(np.abs(centre - start) > margin + 1e-9):
            path = join(
                0.0, state, inner.travel_time(at_rest(centre - start), 0.5), at_rest(centre)
            )
            yield from self._check(path, envelope.including(start), envelope)
            state, time = at_rest(centre), path.end
        stop = None
        while stop is None or seconds - time >= 2 * _LINK[0]:
            link, stop = yield from self._next_link(inner, envelope, state, time, seconds, stop)
            path = link if path is None else path.then(link)
            state, time = link.sample(link.end), link.end
            if stop is None:
                state = at_rest(state.position)
                if seconds - time < 2 * _LINK[0]:
                    break
        assert path is not None
        yield path if stop is None else path.then(stop)

    def creep(self, envelope: Envelope, start: Array, reach: Array) -> Iterator[Trajectory | None]:
        """Yield as `plan` does, and then a slow move by `reach` and back, if there is room for one.

        Other paths pass through zero speed too quickly to show the friction at which a joint
        starts and stops, and that is where most of the tracking error arises.
        """
        heading = np.where(2 * start < envelope.lower + envelope.upper, 1.0, -1.0)
        for _ in range(_ATTEMPTS):
            there = start + heading * reach
            path = _fading(0.0, start, there).then(_fading(CREEP, there, start))
            try:
                yield from self._check(path, envelope.including(start), envelope)
            except Refused:
                heading = self._random.choice([-1.0, 1.0], len(start))
            else:
                yield path
                return

    def _weigh(self, envelope: Envelope) -> Iterator[None]:
        """Scale rows by the effort limits, and parameters by their effect over the envelope."""
        squares = 0.0
        for _ in range(4):
            shape = (2 * _ROWS, len(envelope.names))
            position = self._random.uniform(envelope.lower, envelope.upper, shape)
            velocity, acceleration = self._random.uniform(-_SPEED, _SPEED, (2, *shape))
            rows = self._regressor(
                position, velocity * envelope.max_velocity, acceleration * envelope.acceleration
            )
            squares += np.square(rows / envelope.max_effort[:, None]).mean(axis=(0, 1)) / 4
            yield
        size = np.sqrt(squares)
        # A parameter with no effect beyond rounding must not be scaled up into one.
        columns = np.where(size > 1e-9 * np.max(size), size, np.inf)
        self._scale = 1 / (envelope.max_effort[:, None] * columns)
        self._covariance = np.eye(len(columns))
        self._heading = self._random.choice([-1.0, 1.0], len(envelope.names))

    def _next_link(
        self,
        inner: Envelope,
        envelope: Envelope,
        state: Reference,
        time: float,
        seconds: float,
        stop: Trajectory | None,
    ) -> Generator[None, None, tuple[Trajectory, Trajectory | None]]:
        """Return the next link and the stop after it; failing that, the present stop alone."""
        bounds = dataclasses.replace(
            inner,
            lower=np.minimum(inner.lower, state.position),
            upper=np.maximum(inner.upper, state.position),
        ).including(state.position)
        along = (state.position - inner.lower) / (inner.upper - inner.lower)
        self._heading = np.where(abs(along - 0.5) > 0.35, np.sign(0.5 - along), self._heading)
        cause = ""
        for attempt in range(_ATTEMPTS if stop is None else 3):
            scored = []
            if attempt:
                self._heading = self._random.choice([-1.0, 1.0], len(along))
            for _ in range(_DRAWS):
                link, after = self._draw(inner, state, time, seconds - time, 0.7**attempt)
                rows = self._rows(link)
                spread = np.eye(len(rows)) + rows @ self._covariance @ rows.T
                gain = np.linalg.slogdet(spread)[1] / np.sqrt(link.end - link.start)
                scored.append((gain, link, after, rows, spread))
                yield
            for _, link, after, rows, spread in sorted(scored, key=lambda entry: -entry[0]):
                try:
                    yield from self._check(link.then(after), bounds, envelope)
                except Refused as refusal:
                    cause = str(refusal)
                    yield
                    continue
                seen = rows @ self._covariance
                self._covariance = self._covariance - seen.T @ np.linalg.solve(spread, seen)
                return link, after
        if stop is None:
            raise Refused(
                f"No path to explore was found from this pose. On the last one tried: {cause}"
            )
        return stop, None

    def _draw(
        self, inner: Envelope, state: Reference, time: float, left: float, reach: float
    ) -> tuple[Trajectory, Trajectory]:
        """Return a random link that is likely to be allowed, and the stop after it."""
        random, joints = self._random, len(inner.names)
        seconds = min(random.uniform(*_LINK), max(left - _LINK[0], _LINK[0]))
        # The joints seldom all accelerate the worst way at once, so each may take twice its share.
        most = 2 * reach * inner.acceleration
        speed = np.minimum(reach * inner.max_velocity, most * seconds / 3)
        # A random walk would stay near its start, so each joint mostly heads for one end.
        edge = np.where(self._heading > 0, inner.upper, inner.lower)
        wanted = state.position + random.uniform(-0.15, 1.0, joints) * (edge - state.position)
        velocity = self._heading * speed * random.uniform(-0.4, 0.9, joints)
        # Beyond where the mean of the two velocities leads, a step adds 1.875 times its mean speed.
        stopping = min(inner.stopping_time(velocity / 2), _LINK[0])
        steps = np.array([-1.0, 1.0])[:, None] * speed - (state.velocity + velocity) / 2
        drift = state.position + seconds * (state.velocity + velocity) / 2
        position = np.clip(wanted, *(drift + 0.85 * seconds * steps / 1.875))
        position = np.clip(position, inner.lower, inner.upper)
        # Leave room to arrive with that velocity, and to turn in the longest link after it.
        room = np.minimum(inner.upper - position, position - inner.lower) / (0.25 * _LINK[1])
        end = at_rest(position)._replace(velocity=np.clip(velocity, -room, room))
        return join(time, state, seconds, end), brake(time + seconds, end, stopping)

    def _rows(self, link: Trajectory) -> Array:
        times = link.start + (link.end - link.start) * (np.arange(_ROWS) + 0.5) / _ROWS
        rows: Array = self._regressor(*link.states(times)) * self._scale
        return rows.reshape(-1, rows.shape[-1])

    def _check(self, motion: Trajectory, bounds: Envelope, envelope: Envelope) -> Iterator[None]:
        dynamics = envelope.inverse_dynamics

        def with_reserve(position: Array, velocity: Array, acceleration: Array) -> Array:
            assert dynamics is not None
            holding = dynamics(position, 0 * velocity, 0 * acceleration)
            torque: Array = (
                holding + (dynamics(position, velocity, acceleration) - holding) / _EFFORT
            )
            return torque

        bounds = dataclasses.replace(bounds, inverse_dynamics=dynamics and with_reserve)
        yield from bounds.check(motion, 0.0)
        if envelope.clearance is not None:
            yield from envelope.clearance.check(motion)


def _fading(time: float, start: Array, goal: Array) -> Trajectory:
    """Return a move that breaks away briskly, since a joint can then slide down to any speed."""
    share, way = _BREAKAWAY / CREEP, goal - start
    fastest = at_rest(start + share * way)._replace(velocity=2 * way / CREEP)
    first = join(time, at_rest(start), _BREAKAWAY, fastest)
    return first.then(join(first.end, fastest, CREEP - _BREAKAWAY, at_rest(goal)))
