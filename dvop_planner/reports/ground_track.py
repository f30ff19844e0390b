"""Measure where a trajectory's time goes and, seen from above, how far it is from its legs and from the zones.

All is read from the plan, so it holds whichever solver made that.
"""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.mission.waypoints import begins_in_the_air
from dvop_planner.model.geometry import chords, distance_to_segment
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Zone
from dvop_planner.model.zones import Polygon

_ACCURACY = 1e-3  # metres, of the distances measured here
_AT_THE_FLOOR = 1e-5  # metres
_CIRCLE_CORNERS = 1_440  # which stray from a circle of 400 m by that accuracy


class TimeSpent(NamedTuple):
    """These seconds add up to the duration of a trajectory."""

    flying: float
    holding: float
    vertical: float  # in take-off and landing


class Departure(NamedTuple):
    metres: float
    time: float
    leg: int


class Approach(NamedTuple):
    metres: float
    time: float
    zone: Zone


def time_spent(plan: Plan) -> TimeSpent:
    holding = math.fsum(seconds for _, seconds in stops(plan))
    begin, end = time_aloft(plan)
    return TimeSpent(max(end - begin - holding, 0), holding, max(plan.duration - (end - begin), 0))


def stops(plan: Plan) -> list[tuple[float, float]]:
    """Return when each hold begins, and how long it lasts."""
    holds = plan.problem.holds
    visits = zip(plan.sequence, plan.trajectory.visit_times, strict=True)
    return [(time, holds[target]) for target, time in visits if holds and holds[target]]


def time_aloft(plan: Plan) -> tuple[float, float]:
    """Return when the take-off ends and when the landing begins. Without those, that is the whole trajectory."""
    edges = plan.trajectory.step_times
    if plan.problem.takeoff:
        positions, _, _ = plan.trajectory.at(edges)
        floor, _ = plan.problem.height_range
        edges = edges[positions[:, 2] >= floor - _AT_THE_FLOOR]
    return 0.0 if begins_in_the_air(plan) else edges[0], edges[-1]


def vertical_phases(plan: Plan) -> list[str]:
    """Return those of "take-off" and "landing" that the trajectory has."""
    begin, end = time_aloft(plan)
    lengths = {"take-off": begin, "landing": plan.trajectory.step_times[-1] - end}
    return [phase for phase, length in lengths.items() if length > 0]


def waypoints_aloft(plan: Plan) -> np.ndarray:
    """Return the ends of the legs. With a take-off, the first leg begins at the floor and the last one ends there."""
    points = plan.problem.waypoints(plan.sequence)
    if plan.problem.takeoff:
        floor, _ = plan.problem.height_range
        points[:, 2] = points[:, 2].clip(min=floor)
    return points


def leg_lines(plan: Plan) -> list[np.ndarray]:
    """Return the line of each leg: its two ends, with the corners of any detour between them."""
    legs = list(pairwise(waypoints_aloft(plan)))
    detours = plan.detours or [()] * len(legs)
    return [np.array([begin, *corners, end]) for (begin, end), corners in zip(legs, detours, strict=True)]


def largest_departure(plan: Plan) -> Departure:
    """Return where the trajectory is farthest from the line of its leg, seen from above."""
    trajectory = plan.trajectory
    edges = trajectory.step_times
    spans = np.column_stack([edges[:-1], edges[1:]])
    leg_of_step = np.searchsorted(trajectory.visit_steps, range(len(spans)), side="right")
    lines = leg_lines(plan)

    steps_by_size = defaultdict(list)  # lines with equally many corners are measured together
    for step, leg in enumerate(leg_of_step):
        steps_by_size[len(lines[leg])].append(step)
    largest = Departure(0.0, 0.0, 0)
    for steps in steps_by_size.values():
        legs = leg_of_step[steps]
        metres, time, row = _farthest(trajectory, spans[steps], np.array([lines[leg][:, :2] for leg in legs]))
        largest = max(largest, Departure(metres, time, int(legs[row])))
    return largest


def _farthest(trajectory: Trajectory, spans: np.ndarray, lines: np.ndarray) -> tuple[float, float, int]:
    """Return the greatest distance of the trajectory from `lines[row]` during `spans[row]`, its time and its row.

    The trajectory is a parabola in each span, and so no farther from a segment than one of its three control points is.
    A span is halved for as long as that bound leaves room for more than has been found.
    """
    farthest = (0.0, 0.0, 0)
    rows = np.arange(len(spans))
    begins, ends = spans.T
    while len(rows):
        middles = (begins + ends) / 2
        times = np.array([begins, middles, ends])
        positions, _, _ = trajectory.at(times)
        first, middle, last = places = positions[..., :2]
        to_segments = _distances(places, lines[rows])
        to_line = to_segments.min(axis=-1)
        point, span = np.unravel_index(to_line.argmax(), to_line.shape)
        farthest = max(farthest, (float(to_line[point, span]), float(times[point, span]), int(rows[span])))

        control_point = 2 * middle - (first + last) / 2
        bounds = np.maximum(to_segments.max(axis=0), _distances(control_point, lines[rows])).min(axis=-1)
        is_open = (bounds > farthest[0] + _ACCURACY) & (begins < middles) & (middles < ends)
        rows = np.tile(rows[is_open], 2)
        begins = np.append(begins[is_open], middles[is_open])
        ends = np.append(middles[is_open], ends[is_open])
    return farthest


def _distances(places: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Return the distance from each place to each segment of its line."""
    return distance_to_segment(places[..., None, :], lines[:, :-1], lines[:, 1:])


def closest_approach(plan: Plan) -> Approach:
    """Return where the trajectory is nearest to the edge of a zone as it was drawn. The problem must have one."""
    import shapely  # late, since only a problem with zones needs it

    times = _chord_times(plan.trajectory)
    positions, _, _ = plan.trajectory.at(times)
    track = shapely.LineString(positions[:, :2])
    if track.length:  # GEOS crashes on a prepared line of no length
        shapely.prepare(track)
    edges = {zone: shapely.LinearRing(outline(zone, _CIRCLE_CORNERS)) for zone in plan.problem.drawn_zones}
    gaps = {zone: shapely.shortest_line(track, edge) for zone, edge in edges.items()}
    zone = min(gaps, key=lambda each: gaps[each].length)

    chord_lengths = np.linalg.norm(np.diff(positions[:, :2], axis=0), axis=1)
    travelled = track.project(shapely.get_point(gaps[zone], 0)) if track.length else 0
    time = np.interp(travelled, np.append(0, chord_lengths.cumsum()), times)
    return Approach(gaps[zone].length, float(time), zone)


def outline(zone: Zone, circle_corners: int) -> Polygon:
    """Return the corners of a zone as it was drawn, or so many points on its circle."""
    if not zone.centre:
        return zone.corners
    angles = np.linspace(0, 2 * np.pi, circle_corners, endpoint=False)
    x, y = zone.centre
    return tuple(
        zip((x + zone.radius * np.cos(angles)).tolist(), (y + zone.radius * np.sin(angles)).tolist(), strict=True)
    )


def _chord_times(trajectory: Trajectory) -> np.ndarray:
    """Return the times of the chords' ends, from 0, with each edge of a step exact. A line needs at least two."""
    steps = chords(trajectory, _ACCURACY).steps
    chords_before_edge = np.searchsorted(steps, range(len(trajectory.step_times)))
    return np.interp(range(max(len(steps), 1) + 1), chords_before_edge, trajectory.step_times)
