"""The trajectory of a route under holds, zones and a corridor.

A stop cuts a route into *pieces* that are independent, and `bracket` flies each. Zones and deviation are kept by
flying the route, adding via-points where it breaks a rule, and flying it again.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from dvop_lib.model.errors import OutOfReachError, SolverError
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.values import Vector
from dvop_planner.constraints.corridor import can_keep_corridor, may_need_other_targets
from dvop_planner.constraints.reach import airspace_of
from dvop_planner.constraints.steps import Steps
from dvop_planner.constraints.takeoff import airborne, from_the_ground, vertical_seconds
from dvop_planner.constraints.via_points import Line, Point, in_pieces
from dvop_planner.flight.bracket import GAP, Bracket, bracket
from dvop_planner.flight.sections import route_bounds
from dvop_planner.flight.straight import straight_flight
from dvop_planner.flight.stretch import FULL, Effort
from dvop_planner.model.problem import NO_CONSTRAINTS, REST, Problem

QUICKEST_MESH = 4  # cells a leg; a trajectory on it is about 2 % slower than the fastest
FEW_VISITS = 20  # on a longer route, splitting the stretched legs saves no time that is worth its work
_QUICK_PIECE = 200  # corners; a stretched leg makes only its own piece be solved again
_FINEST_GAP = 1e-5
_MOST_CELLS_A_LEG = 2_000  # which gives short routes one effort, so that they share their pieces
_MOST_REMEMBERED_STEPS = 300_000


class Attempt(NamedTuple):
    """There is no trajectory if it was given up. `duration` is then what it took so far, or else infinite."""

    duration: float
    trajectory: Trajectory | None


class TrajectorySolver:
    """Flies the routes of one airborne problem. It remembers pieces, since the routes of a search share most.

    Threads may share it: a piece is the same whoever solves it, so a race only solves one twice.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._airspace = airspace_of(problem)
        self._rules = None
        if has_zones_or_corridor(problem):
            from dvop_planner.constraints.breaches import Rules  # late, since its libraries are slow to load

            self._rules = Rules(self._airspace, problem.max_deviation)
        self._pieces: dict[tuple[object, ...], Bracket] = {}
        self._remembered_steps = 0
        self._straight = lru_cache(_MOST_REMEMBERED_STEPS // 10)(partial(straight_flight, problem.vehicle))

    @cached_property
    def _unbudgeted(self) -> Problem:
        return self._problem.replace(budget=None)

    @cached_property
    def _bare(self) -> Problem:
        """The vehicle and its envelope, from which the problem of a piece is quick to make."""
        return self._problem.with_targets([], **NO_CONSTRAINTS, budget=None)

    def within_budget(self, sequence: Sequence[int], gap: float = GAP, effort: Effort = FULL) -> Bracket:
        """This is `bracket` with constraints. The lower bound ignores zones and corridor; the trajectory keeps them."""
        return self._bracket(self._problem, sequence, gap, effort)

    def whatever_the_budget(self, sequence: Sequence[int], gap: float = GAP, effort: Effort = FULL) -> Bracket:
        return self._bracket(self._unbudgeted, sequence, gap, effort)

    def coarsely(
        self, sequence: Sequence[int], effort: Effort, give_up: float, longest_piece: float = math.inf
    ) -> Attempt:
        """Fly on one mesh, whatever the budget, with a stop at least every `longest_piece` corners.

        Via-points only add time, so none are added once the trajectory takes `give_up`.
        """
        leg_effort = _on_one_mesh(_for_a_leg(effort, sequence), 12)._replace(splits=len(sequence) <= FEW_VISITS)
        corners = in_pieces(self._corners(sequence, effort.stop), longest_piece)
        return self._along(sequence, corners, leg_effort, give_up)

    def quickly(self, sequence: Sequence[int], stop: Callable[[], bool]) -> Attempt:
        """Fly with the least work, whatever the budget: on a very coarse mesh, and straight from stop to stop.

        With zones or a corridor it stops at every corner of its line, since that needs no via-points.
        """
        leg_effort = Effort(QUICKEST_MESH, stop, coarsest=QUICKEST_MESH, splits=len(sequence) <= FEW_VISITS)
        corners = self._corners(sequence, stop)
        corners = _with_stops(corners) if self._rules else _straight_between_stops(in_pieces(corners, _QUICK_PIECE))
        return self._along(sequence, corners, leg_effort, math.inf)

    def _along(self, sequence: Sequence[int], corners: list[Point], leg_effort: Effort, give_up: float) -> Attempt:
        if not self.ends_suit_corridor(sequence):
            return Attempt(math.inf, None)
        if self._rules:
            return self._mended(Line(corners, self._problem), leg_effort, give_up)
        trajectory = self._through(corners, math.inf, leg_effort).trajectory
        return Attempt(trajectory.duration if trajectory else math.inf, trajectory)

    def alone(self, target: int) -> Trajectory | None:
        """Return a trajectory within the budget through this one target. The closed form is tried first."""
        problem = self._problem
        if problem.start_velocity == problem.end_velocity == REST:
            corners = _with_stops(self._corners((target,)))
            trajectory = self._through(corners, math.inf, FULL).trajectory
            if trajectory and trajectory.duration <= (problem.budget or math.inf):
                return _with_visits_to_targets(trajectory, corners)
        return self.within_budget((target,), math.inf).trajectory

    def least_times(
        self,
        sequences: Sequence[Sequence[int]],
        cells: int,
        stop: Callable[[], bool],
        threshold: float = math.inf,
        legs: int = 0,
    ) -> np.ndarray:
        """Return, for each sequence, a time that no trajectory of this solver beats. The arguments are `route_bounds`'.

        Among zones this proves nothing about other trajectories, since it takes the corners of the detours as given.
        """
        if not self._airspace:
            return route_bounds(self._problem, sequences, cells, threshold, legs)
        lines = [[(point.place, point.hold) for point in self._corners(each, stop)[1:-1]] for each in sequences]
        numbers = {point: number for number, point in enumerate(dict.fromkeys(chain(*lines)))}
        problem = self._bare.replace(
            targets=[place for place, _ in numbers], rewards=None, holds=[hold for _, hold in numbers]
        )
        numbered = [[numbers[point] for point in line] for line in lines]
        longest = max(map(len, lines)) + 1  # the same for any number of threads
        return route_bounds(problem, numbered, cells, threshold, longest)

    def ends_suit_corridor(self, sequence: Sequence[int]) -> bool:
        """Tell whether the start's speed across the first leg can be shed within the corridor; likewise the end's."""
        if not may_need_other_targets(self._problem):
            return True
        after_start = self._corners(sequence[:1])[1]
        before_end = self._corners(sequence[-1:])[-2]
        return can_keep_corridor(self._problem, after_start.place, before_end.place)

    def _bracket(self, problem: Problem, sequence: Sequence[int], gap: float, effort: Effort) -> Bracket:
        if not problem.holds and not self._rules:
            return bracket(problem, sequence, gap, effort)
        budget = problem.budget or math.inf
        leg_effort = _for_a_leg(effort, sequence)
        lower = 0.0
        for piece_gap in sorted({gap, min(gap, GAP), _FINEST_GAP}, reverse=True):
            unruled = self._through(self._waypoints(sequence), piece_gap, leg_effort)
            lower = max(lower, unruled.lower)
            trajectory = unruled.trajectory
            if trajectory and trajectory.duration <= budget and self._rules:
                hopeless = budget + (trajectory.duration - lower)  # even if a finer mesh removes all of its error
                trajectory = self._within_rules(sequence, piece_gap, leg_effort, hopeless).trajectory
                if not trajectory or trajectory.duration > hopeless:
                    break
            if trajectory and trajectory.duration <= budget:
                return Bracket(min(lower, trajectory.duration), trajectory)
            if lower > budget or effort.stop():
                break
        return Bracket(lower, None)

    def _waypoints(self, sequence: Sequence[int]) -> list[Point]:
        problem = self._problem
        start, end = (
            Point(place, stops=velocity == REST, has_own_velocity=velocity != REST)
            for place, velocity in [(problem.start, problem.start_velocity), (problem.end, problem.end_velocity)]
        )
        visits = [(problem.targets[i], problem.holds[i] if problem.holds else 0.0) for i in sequence]
        return [start, *(Point(place, is_target=True, hold=hold, stops=hold > 0) for place, hold in visits), end]

    def _corners(self, sequence: Sequence[int], stop: Callable[[], bool] = FULL.stop) -> list[Point]:
        """Return the waypoints, with the corners of the detours between them. After a stop, nothing flies these."""
        start, *waypoints = self._waypoints(sequence)
        corners = [start]
        for waypoint in waypoints:
            detour = self._airspace.detour(corners[-1].place, waypoint.place) if self._airspace and not stop() else ()
            corners += [*map(Point, detour), waypoint]
        return corners

    def _within_rules(self, sequence: Sequence[int], gap: float, leg_effort: Effort, give_up: float) -> Attempt:
        """Most via-points are found on the coarsest mesh. With them there is no bound, so `gap` just picks a mesh."""
        if not self.ends_suit_corridor(sequence):
            return Attempt(math.inf, None)
        line = Line(self._corners(sequence, leg_effort.stop), self._problem)
        if gap > GAP:
            return self._mended(line, _on_one_mesh(leg_effort, 12), give_up)
        coarse = self._mended(line, _on_one_mesh(leg_effort, 12), math.inf)
        if not coarse.trajectory or leg_effort.cells <= 12:
            return coarse
        fine = self._mended(line, _on_one_mesh(leg_effort, 36 if gap > _FINEST_GAP else 108), give_up)
        return fine if fine.trajectory and fine.duration < coarse.duration else coarse

    def _mended(self, line: Line, leg_effort: Effort, give_up: float) -> Attempt:
        """Fly and mend by turns. Each round uses up one of the line's remedies, so the rounds end."""
        assert self._rules
        while True:
            points = line.points
            if not (trajectory := self._through(points, math.inf, leg_effort).trajectory):
                if leg_effort.stop() or not line.slow_down_everywhere():
                    return Attempt(math.inf, None)
                continue
            if trajectory.duration > give_up:
                return Attempt(trajectory.duration, None)
            is_straight = all(point.arrives_straight for point in points[1:])
            via_points = {} if is_straight else self._rules.via_points_for(trajectory, line.segment_of_each_leg)
            via_points = {
                leg: via_point for leg, via_point in via_points.items() if not points[leg + 1].arrives_straight
            }
            if not via_points:
                return Attempt(trajectory.duration, _with_visits_to_targets(trajectory, points))
            if not line.mend(via_points):
                return Attempt(math.inf, None)

    def _through(self, points: list[Point], gap: float, leg_effort: Effort) -> Bracket:
        """Fly from stop to stop. The trajectory has a visit for each point but the first and the last."""
        cuts = [0, *(i for i in range(1, len(points) - 1) if points[i].stops), len(points) - 1]
        pieces = [self._piece(points[first : last + 1], gap, leg_effort) for first, last in pairwise(cuts)]
        lower = math.fsum([*(piece.lower for piece in pieces), *(point.hold for point in points)])
        trajectories = [piece.trajectory for piece in pieces if piece.trajectory]
        if len(trajectories) < len(pieces):
            return Bracket(lower, None)

        if len(trajectories) == 1:
            return Bracket(lower, trajectories[0])
        steps = Steps(self._problem.vehicle, self._problem.start, trajectories[0].initial_velocity)
        for trajectory, cut in zip(trajectories, cuts[1:-1], strict=False):
            steps.fly(trajectory)
            steps.settle(points[cut].place)
            steps.visit()
            steps.hold(points[cut].hold)
        steps.fly(trajectories[-1])
        return Bracket(lower, steps.trajectory())

    def _piece(self, points: list[Point], gap: float, leg_effort: Effort) -> Bracket:
        first, last = points[0], points[-1]
        if leg_effort.stop():
            return Bracket(0.0, None)
        if last.arrives_straight:
            return Bracket(0.0, self._straight(first.place, last.place))
        places = tuple(point.place for point in points)
        key = places, first.stops, last.stops, gap, leg_effort.cells, leg_effort.coarsest, leg_effort.splits
        if known := self._pieces.get(key):
            return known
        piece = self._solve_piece(places, first.stops, last.stops, gap, leg_effort)
        if leg_effort.stop():  # it may have been cut short
            return piece
        if self._remembered_steps > _MOST_REMEMBERED_STEPS:
            self._pieces.clear()
            self._remembered_steps = 0
        self._pieces[key] = piece
        self._remembered_steps += len(piece.trajectory.durations) if piece.trajectory else 0
        return piece

    def _solve_piece(
        self, places: tuple[Vector, ...], from_rest: bool, to_rest: bool, gap: float, leg_effort: Effort
    ) -> Bracket:
        problem = self._bare.replace(
            start=places[0],
            targets=places[1:-1],
            end=places[-1],
            rewards=None,
            start_velocity=REST if from_rest else self._problem.start_velocity,
            end_velocity=REST if to_rest else self._problem.end_velocity,
        )
        legs = len(places) - 1
        effort = leg_effort._replace(cells=min(legs * leg_effort.cells, FULL.cells))
        lower, trajectory = bracket(problem, range(legs - 1), gap, effort)
        if legs == 1 and from_rest and to_rest:  # often the fastest trajectory is straight, and needs no mesh
            straight = self._straight(*places)
            trajectory = straight if not trajectory or straight.duration <= trajectory.duration else trajectory
        return Bracket(lower, trajectory)


def _for_a_leg(effort: Effort, sequence: Sequence[int]) -> Effort:
    return effort._replace(cells=min(effort.cells // (len(sequence) + 1), _MOST_CELLS_A_LEG))


def _on_one_mesh(leg_effort: Effort, cells: int) -> Effort:
    return leg_effort._replace(
        cells=min(leg_effort.cells, cells), coarsest=min(max(leg_effort.cells, QUICKEST_MESH), cells)
    )


def _with_stops(corners: list[Point]) -> list[Point]:
    for corner in corners:
        corner.stops = not corner.has_own_velocity
    return _straight_between_stops(corners)


def _straight_between_stops(corners: list[Point]) -> list[Point]:
    for before, corner in pairwise(corners):
        corner.arrives_straight = before.stops and corner.stops
    return corners


def has_zones_or_corridor(problem: Problem) -> bool:
    return bool(problem.keep_out or problem.keep_in or problem.max_deviation is not None)


def _with_visits_to_targets(trajectory: Trajectory, points: list[Point]) -> Trajectory:
    visits = [step for step, point in zip(trajectory.visit_steps, points[1:-1], strict=True) if point.is_target]
    return Trajectory(
        trajectory.start, trajectory.initial_velocity, trajectory.durations, trajectory.accelerations, visits
    )


def fastest_flight(problem: Problem, sequence: Sequence[int]) -> tuple[float, Trajectory]:
    """Return a lower bound and a trajectory through the targets, with any take-off and whatever the budget."""
    lower, trajectory = TrajectorySolver(airborne(problem)).whatever_the_budget(sequence)
    if trajectory:
        return lower + vertical_seconds(problem), from_the_ground(problem, trajectory)
    if has_zones_or_corridor(problem) and not problem.start_velocity == problem.end_velocity == REST:
        raise SolverError(
            "found no flight that keeps the zones and max_deviation; "
            "the start or end velocity may leave no room to brake within them"
        )
    raise SolverError("found no flight that is accurate to a micrometre; the problem's scales are too far apart")


def direct_flight(problem: Problem) -> Trajectory:
    """Return the trajectory from the start to the end, or raise `OutOfReachError` if it exceeds the budget."""
    trajectory = TrajectorySolver(airborne(problem)).within_budget(()).trajectory
    trajectory = from_the_ground(problem, trajectory) if trajectory else fastest_flight(problem, ())[1]
    if problem.budget is not None and trajectory.duration > problem.budget:
        raise OutOfReachError(trajectory.duration, problem.budget)
    return trajectory
