"""From a request's points to motions that start at the present reference and end at rest.

There are several ways to do that, and the first that keeps within the envelope is taken.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.envelope import SHORTEST, STEP, Envelope
from radp_ros.planning.goal import Refused
from radp_ros.planning.request import Request
from radp_ros.planning.trajectory import (
    Reference,
    Trajectory,
    at_rest,
    brake,
    hermite,
    join,
    parabolas,
    rounded_lines,
)
from radp_ros.text import quoted

BLOCK = 128  # points that are interpolated at a time, in a fraction of a millisecond
_PACE = 0.8  # of the speed limit, in a slowed move; the rest is left to the feedback
_LATENCY = 0.05  # s by which a client's idea of the present position may be out of date
_WINDOW = 0.5  # s; a stream's messages are shorter, since Servo's span twice its latency of 0.1 s
_STREAM_SPACING = 0.05  # s; a stream's points are closer, since Servo sends one every 0.01 s
_PLANNER_SPACING = 0.2  # s; a planner's points are closer, since MoveIt sends one every 0.1 s
_LONGEST_MERGE = 1.0  # s; a reference that needs longer to reach the points is not following them
_NARROWEST = 0.03  # s of rounding; it turns 1 ms of jitter at 1 rad/s into about 1 rad/s²

_Spline = Callable[[Array, Array], Trajectory]


@dataclass(frozen=True)
class Candidate:
    """One way to follow a request: consecutive motions, which are made as they are asked for."""

    motions: Iterable[Trajectory]
    note: str = ""


def candidates(
    request: Request, origin: float, start: float, present: Reference, envelope: Envelope
) -> Iterator[Candidate]:
    """Yield motions from `present` at the time `start`, the most faithful first.

    The request's times count from `origin`.
    """
    times = origin + request.times
    if len(times) == 1:
        return _moves(_states(request, 0, 1)[0], times[0] - start, start, present, envelope)
    _check_first_point(request, times[0] - start, present, envelope)
    if request.velocities is None or _is_stream(request):
        return _rounded(request, times, start, present, envelope)
    return _splines(request, times, start, present, envelope)


def _is_stream(request: Request) -> bool:
    """Whether this is a rolling window, whose jitter a cubic would turn into acceleration."""
    span = request.times[-1] - request.times[0]
    dense = span <= min(_WINDOW, _STREAM_SPACING * (len(request.times) - 1))
    goes_on = request.velocities is not None and np.abs(request.velocities[-1]).max() > 1e-9
    return bool(dense and (goes_on or request.delay is not None) and not request.must_stop)


def _last_velocity(request: Request) -> Array:
    """Return the velocity with which the points run out.

    Servo zeroes that of a joint that keeps its direction, so in a stream the slope stands in for a
    zero. Positions alone count as a stream only if they reach well into the past.
    """
    given = 0 * request.positions[-1] if request.velocities is None else request.velocities[-1]
    if len(request.times) < 3 or not _is_stream(request):
        return given
    before, slope = np.diff(request.positions[-3:], axis=0) / np.diff(request.times[-3:])[:, None]
    if request.velocities is None and (request.delay or 0.0) > -_LATENCY:
        return given
    # Before a true stop, the last slope is at most a third of the one before it.
    return np.where((given == 0) & (np.abs(slope) > np.abs(before) / 2), slope, given)


def _check_first_point(
    request: Request, ahead: float, present: Reference, envelope: Envelope
) -> None:
    gap = np.abs(request.positions[0] - present.position)
    too_far = gap > envelope.max_velocity * (abs(ahead) + _LATENCY)
    if too_far.any():
        joint = int(too_far.argmax())
        raise Refused(
            f"{quoted(envelope.names[joint])} is {gap[joint]:.3g} {envelope.unit(joint)} from the "
            f"first point, which its speed limit does not let it reach at {request.times[0]:.2f} s."
            " Start from the present position, or give the first point more time."
        )


def _states(request: Request, first: int, last: int) -> Array:
    positions = request.positions[first:last]
    states = np.zeros((len(positions), 3, positions.shape[1]))
    states[:, 0] = positions
    if request.velocities is not None:
        states[:, 1] = request.velocities[first:last]
        if request.accelerations is not None:
            states[:, 2] = request.accelerations[first:last]
    return states


def _moves(
    point: Array, seconds: float, start: float, present: Reference, envelope: Envelope
) -> Iterator[Candidate]:
    """Yield the move to a lone point on time, and then ever slower ones."""
    target = at_rest(point[0])
    if seconds > 0 and point[1].any():
        # A moving point that is near in time is met further along its way, and so with no lag.
        later = Reference(point[0] + max(SHORTEST - seconds, 0.0) * point[1], point[1], point[2])
        arrival = join(start, present, max(seconds, SHORTEST), later)
        yield Candidate([_with_stop(arrival, envelope, 1.0)])
    duration = max(seconds, SHORTEST)
    usual = envelope.travel_time(present._replace(position=present.position - point[0]), _PACE)
    slower = [usual * 1.5**n for n in range(5) if usual * 1.5**n > duration]
    # With no time given, none is to be kept, so the move leaves the feedback its share.
    for duration in [duration, *slower] if seconds > 0 or not slower else slower:  # noqa: B020
        note = (
            f"The move was slowed to {duration:.2f} s." if duration > max(seconds, SHORTEST) else ""
        )
        yield Candidate([join(start, present, duration, target)], note)
        if present.velocity.any():
            # A long join swings wide of a moving start, so brake on the way.
            stop = brake(start, present, envelope.stopping_time(present.velocity))
            rest = at_rest(point[0] - stop.sample(stop.end).position)
            yield Candidate([stop.plus(join(start, at_rest(0 * point[0]), duration, rest))], note)


def _splines(
    request: Request, times: Array, start: float, present: Reference, envelope: Envelope
) -> Iterator[Candidate]:
    """Yield the cubics or quintics through the points, and for a planner's samples parabolas."""
    splines: list[_Spline] = [partial(hermite, quintic=request.accelerations is not None)]
    if times[-1] - times[0] <= _PLANNER_SPACING * (len(times) - 1):
        # A plan right at a limit must not be refused for our own ripple between its points.
        splines.append(partial(parabolas, top=envelope.max_velocity, shortest=STEP))
    ahead = min(int(times.searchsorted(start, "right")), len(times) - 1)

    def motions(spline: _Spline, direct: bool, patience: float) -> Iterator[Trajectory]:
        first = ahead if direct else max(ahead - 1, 0)
        # The first block must outlast the merge.
        last = max(first + BLOCK, int(times.searchsorted(start + _LONGEST_MERGE)) + 1)
        knots, states = times[first:last], _states(request, first, last)
        if direct or knots[0] > start:
            coasting = states[0] * [[1], [1], [0]]
            coasting[0] -= (knots[0] - start) * coasting[1]
            before = np.array(present[:3]) if direct else coasting
            knots, states = np.append(start, knots), np.concatenate(([before], states))
        motion = spline(knots, states)
        while True:
            if last >= len(times):
                motion = _with_stop(motion, envelope, patience)
            yield (
                motion
                if direct or motion.start > start
                else _merged(motion, start, present, envelope, patience)
            )
            if last >= len(times):
                return
            first, last = last - 1, last + BLOCK
            motion = spline(times[first:last], _states(request, first, last))

    if times[ahead] - start > 1.01 * SHORTEST:
        yield from (Candidate(motions(spline, True, 1.0)) for spline in splines)
        if not ahead:
            return
    for patience in (1.0, 2.0, 4.0):
        yield from (Candidate(motions(spline, False, patience)) for spline in splines)


def _rounded(
    request: Request, times: Array, start: float, present: Reference, envelope: Envelope
) -> Iterator[Candidate]:
    """Yield the lines between the points, with their corners rounded ever more widely."""
    spacing = float(times[-1] - times[0]) / (len(times) - 1)
    # Over a whole number of spacings, the corners' accelerations add up to a smooth one.
    narrowest = min(
        spacing * math.ceil(_NARROWEST / spacing - 0.25 * (spacing < _NARROWEST)), SHORTEST
    )
    coasting = _last_velocity(request)

    def motions(patience: float, width: float, postponed: bool) -> Iterator[Trajectory]:
        knots, points = times, request.positions
        if coasting.any():
            last = Reference(points[-1], coasting, 0 * points[-1])
            stop = brake(knots[-1], last, _stopping_time(last, envelope, patience))
            at = np.linspace(stop.start, stop.end, math.ceil((stop.end - stop.start) / width) + 1)[
                1:
            ]
            knots, points = np.append(knots, at), np.vstack((points, stop.states(at)[0]))
        if postponed:
            knots = knots + max(2 * width + start - knots[0], width)
        ahead = min(int(knots.searchsorted(start, "right")), len(knots) - 1)
        if knots[ahead] >= start + 1.99 * width:
            knots, points = knots[ahead:], points[ahead:]
            lead = np.array([start - width, start + width])
            before = present.position + np.outer(lead - start, present.velocity)
        else:
            lead = np.array([min(start, knots[0]) - width])
            slope = (points[1] - points[0]) / (knots[1] - knots[0])
            before = points[:1] - (knots[0] - lead[0]) * slope
        knots, points = np.append(lead, knots), np.vstack((before, points))
        for motion in _rounded_blocks(knots, points, width, start):
            yield (
                motion
                if motion.start > start
                else _merged(motion, start, present, envelope, patience)
            )

    for patience in (1.0, 2.0, 4.0):
        # A stream knows too little of its future to be rounded more widely.
        width = narrowest * (patience if request.velocities is None else 1.0)
        yield Candidate(motions(patience, width, False))
        if request.delay is None and request.velocities is None:
            # Catching up from rest takes half as much speed again as the lines themselves.
            yield Candidate(motions(patience, width, True))


def _rounded_blocks(
    times: Array, points: Array, width: float, start: float
) -> Iterator[Trajectory]:
    reach = _LONGEST_MERGE
    while True:
        first = max(int(times.searchsorted(start - width, "right")) - 1, 0)
        end = max(times[min(first + BLOCK, len(times) - 1)], start + reach)
        last = int(times.searchsorted(end + width)) + 1
        motion = rounded_lines(times[first:last], points[first:last], width)
        if last >= len(times):
            yield motion.between(min(start, motion.end - width), motion.end)
            return
        yield motion.between(start, end)
        start, reach = end, width


def _merged(
    motion: Trajectory, start: float, present: Reference, envelope: Envelope, patience: float
) -> Trajectory:
    """Return `motion` from `start` on, plus its offset from `present`, which fades."""
    there = motion.sample(start)
    offset = Reference(*(np.array(present[:3]) - np.array(there[:3])))
    seconds = min(patience * envelope.travel_time(offset, 0.5), _LONGEST_MERGE)
    return motion.plus(join(start, offset, seconds, at_rest(0 * offset.position)))


def _stopping_time(state: Reference, envelope: Envelope, patience: float) -> float:
    """Return the time for a stop: the usual one, or less where the workspace ends sooner."""
    speed = np.abs(state.velocity)
    room = np.where(
        state.velocity > 0, envelope.upper - state.position, state.position - envelope.lower
    )
    allowed = float((2 * room / np.maximum(speed, 1e-12))[speed > 0].min(initial=np.inf))
    usual = patience * envelope.stopping_time(speed)
    return max(min(usual, allowed), envelope.stopping_time(speed) / 2)


def _with_stop(motion: Trajectory, envelope: Envelope, patience: float) -> Trajectory:
    last = motion.sample(motion.end)
    if np.abs(last.velocity).max() < 1e-9:
        return motion
    last = last._replace(acceleration=0 * last.acceleration)
    return motion.then(brake(motion.end, last, _stopping_time(last, envelope, patience)))
