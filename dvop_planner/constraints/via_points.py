"""The points through which a route is flown, and how they change when the trajectory breaks a rule.

The route's *line* leads through its targets and the corners of its detours. On each segment of it, a breach is mended
by the first of these that is left: a *via-point*, which is a further point to pass through; a stop at one end; a stop
at both ends, and a straight flight between them. The last always works, since the line itself keeps the rules.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from dvop_lib.model.values import Vector
from dvop_planner.model.problem import Problem

_MOST_ROUNDS = 9  # of via-points on one segment, before it gets a stop
_ROUNDS_AFTER_A_STOP = 4
_LEAST_SPACING = 0.01  # of via-points, as a share of the turning radius or of a shorter segment

_LONG_LINE = 120  # corners
_PIECE_CORNERS = 20  # a long line's pieces have at least so many, and twice as many if it has the sharp turns
_SHARP_TURN = -0.3  # the cosine of an angle at which the trajectory nearly stops anyway


@dataclass
class Point:
    place: Vector
    is_target: bool = False
    hold: float = 0.0
    stops: bool = False
    arrives_straight: bool = False
    has_own_velocity: bool = False  # the start or the end, unless it is at rest


@dataclass
class _Segment:
    begin: Point
    end: Point
    via_points: list[Point] = field(default_factory=list)
    rounds_left: int = _MOST_ROUNDS

    @property
    def points(self) -> list[Point]:
        return [self.begin, *self.via_points, self.end]


class Line:
    """A leg, here, is the trajectory from one of `points` to the next."""

    def __init__(self, corners: list[Point], problem: Problem) -> None:
        if len(corners) > _LONG_LINE:  # so that a via-point changes only its own piece
            _stop_at_turns(corners, _PIECE_CORNERS, _SHARP_TURN)
        self._segments = [_Segment(begin, end) for begin, end in pairwise(corners)]
        self._height_range = problem.height_range
        self._turning_radius = problem.vehicle.max_speed**2 / problem.vehicle.level_acceleration

    @property
    def points(self) -> list[Point]:
        return [self._segments[0].begin, *(point for segment in self._segments for point in segment.points[1:])]

    @property
    def segment_of_each_leg(self) -> np.ndarray:
        """The two ends of that segment, seen from above."""
        ends = [(segment.begin.place[:2], segment.end.place[:2]) for segment in self._segments]
        return np.repeat(ends, [len(segment.via_points) + 1 for segment in self._segments], axis=0)

    def mend(self, via_points: dict[int, np.ndarray]) -> bool:
        """Take each leg's via-point. Return False if the velocity at an end leaves no way to mend a breach."""
        first_leg = 0
        for segment in list(self._segments):
            legs = len(segment.via_points) + 1
            own_via_points = {leg: via_points[first_leg + leg] for leg in range(legs) if first_leg + leg in via_points}
            first_leg += legs
            if (
                own_via_points
                and not self._add_via_points(segment, own_via_points)
                and not self._slow_down(segment, min(own_via_points.items())[1])
            ):
                return False
        return True

    def slow_down_everywhere(self) -> bool:
        """This is for a line through which no trajectory was found. Returns False as `mend` does."""
        return all(self._slow_down(segment, np.array(segment.begin.place)) for segment in list(self._segments))

    def _add_via_points(self, segment: _Segment, via_points: dict[int, np.ndarray]) -> bool:
        """Return False if via-points will not do. Ones that crowd together cost as much time as a stop."""
        points = segment.points
        spacing = _LEAST_SPACING * min(self._turning_radius, math.dist(segment.begin.place, segment.end.place))
        is_crowded = any(
            math.dist(via_point, point.place) <= spacing
            for leg, via_point in via_points.items()
            for point in points[leg : leg + 2]
        )
        if is_crowded or not segment.rounds_left or (segment.begin.stops and segment.end.stops):
            return False
        segment.rounds_left -= 1
        for leg in sorted(via_points, reverse=True):
            x, y, z = via_points[leg].tolist()
            segment.via_points.insert(leg, Point((x, y, float(np.clip(z, *self._height_range)))))
        return True

    def _slow_down(self, segment: _Segment, breach: np.ndarray) -> bool:
        """Stop at the nearer end of the segment that is no stop yet or, if there is none, fly it straight."""
        segment.via_points = []
        segment.rounds_left = _ROUNDS_AFTER_A_STOP
        moving = [point for point in (segment.begin, segment.end) if not point.stops]
        if not moving:
            segment.end.arrives_straight = True
            return True
        point = min(moving, key=lambda point: math.dist(point.place, breach))
        if not point.has_own_velocity:
            point.stops = True
            return True
        if len(moving) == 1 and segment.begin.place == segment.end.place:
            return False

        # The start or the end cannot stop, so the trajectory comes back to rest at the same place.
        rest = Point(point.place, stops=True)
        if point is segment.begin:
            self._segments.insert(0, _Segment(point, rest, rounds_left=0))
            segment.begin = rest
        else:
            self._segments.append(_Segment(rest, point, rounds_left=0))
            segment.end = rest
        return True


def in_pieces(corners: list[Point], longest: float) -> list[Point]:
    """Return the corners with so many stops that no piece has much more than `longest` of them."""
    if len(corners) > max(longest, 3 * _PIECE_CORNERS):
        _stop_at_turns(corners, max(int(longest / 3), _PIECE_CORNERS), math.inf)
    return corners


def _stop_at_turns(corners: list[Point], window: int, cosine_limit: float) -> None:
    """Stop where that costs least: at the sharpest turn of each window, if its cosine is under the limit."""
    legs = np.diff([corner.place for corner in corners], axis=0)
    directions = legs / np.maximum(np.linalg.norm(legs, axis=1, keepdims=True), 1e-300)
    cosines = np.array([1, *np.vecdot(directions[:-1], directions[1:]), 1])
    cosines[[corner.stops for corner in corners]] = -np.inf
    first = window
    while first + window < len(corners):
        sharpest = first + int(cosines[first : first + window].argmin())
        if cosines[sharpest] < cosine_limit:
            corners[sharpest].stops = True
            first = sharpest
        first += window
