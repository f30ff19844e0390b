"""Plan `as_waypoints`: so that the estimate of each mission fits the budget (docs/exports.md).

The estimate stops at every waypoint, so a method searches a stand-in problem in which every target is a stop. That
leaves out the stops at the corners of detours, and has the jerk only as longer holds. So the route is then fitted to
the estimate itself, and searched again with a corrected budget if the stand-in was far off.
"""

import math
from collections.abc import Callable
from contextlib import closing
from itertools import chain

from dvop_lib.model.errors import InputError, OutOfReachError, SolverError
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints.reach import check_required, why_barred
from dvop_planner.constraints.takeoff import airborne, from_the_ground
from dvop_planner.constraints.trajectories import TrajectorySolver
from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.search import polished
from dvop_planner.methods import Options, Search, SortieCount, SortieSearch
from dvop_planner.mission.estimate import limits_along, rates
from dvop_planner.mission.fitting import Fitter, Route, Sortie
from dvop_planner.model.autopilots import MISSION_RULES, autopilot_of
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.model.vehicle import Vehicle
from dvop_planner.preprocessing.required import RequiredError, required_targets

RouteSearch = Callable[[Problem, StoppingCriterion], list[Solution]]

_MOST_SEARCHES = 3
_CLOSE_ENOUGH = 0.01  # the error of the stand-in's times, as a share, at which another search is not worth its time
_MOST_CORRECTION = 2  # a larger one comes from legs of next to no length, and says nothing of others
_SEARCH_SHARE = 0.4  # of what is left of a time limit
_FITTING_SHARE = 0.4


class MissionTooLongError(OutOfReachError):
    def __str__(self) -> str:
        return (
            f"with `as_waypoints`, even the mission from start to end is estimated at {math.ceil(self.needed):,} s, "
            f"but the budget is {self.budget:g} s"
        )


class RequiredInMissionError(RequiredError):
    def __str__(self) -> str:
        return f"with `as_waypoints`, by the estimate of the mission's time, {super().__str__()}"


def search_as_waypoints(search: Search, seed: int) -> Search:
    """Return a search for one mission, made of a method's search for one trajectory."""

    def search_route(stand_in: Problem, stopping: StoppingCriterion) -> list[Solution]:
        found = search(stand_in, stopping)
        return [found] if found else []

    return lambda problem, stopping: _missions(problem, search_route, 1, 1, seed, stopping)[0]


def sorties_as_waypoints(
    prepare: Callable[[Problem, Options], SortieSearch], problem: Problem, options: Options
) -> SortieSearch:
    """Return a search for several missions, made of a method's search for sorties."""

    def search(count: SortieCount, most: int, stopping: StoppingCriterion) -> list[Solution]:
        def search_route(stand_in: Problem, own_stopping: StoppingCriterion) -> list[Solution]:
            return prepare(stand_in, options)(count, most, own_stopping)

        return _missions(problem, search_route, count, most, options.seed, stopping)

    return search


def _missions(
    problem: Problem, search: RouteSearch, count: SortieCount, most: int, seed: int, stopping: StoppingCriterion
) -> list[Solution]:
    """Return the sorties, of which there is at least one. With the count "all", there are `most` at most."""
    autopilot = autopilot_of(problem.vehicle)
    assert autopilot and problem.budget
    check_required(problem, why_barred(problem))
    sorties = most if count == "all" else count
    fitter = Fitter(problem, autopilot, sorties, wants_all=count == "all")
    if (direct := fitter.seconds(())) > problem.budget:
        raise MissionTooLongError(direct, problem.budget)

    deadline = Deadline(stopping, stopping.time_limit)
    route = _best_route(problem, autopilot, search, fitter, deadline)
    route = fitter.improved(route, seed, deadline.after(_FITTING_SHARE).has_passed)
    if not set(required_targets(problem)) <= set(chain(*route)):
        raise RequiredInMissionError(problem, sorties, is_proved=False)
    is_full = count == "all" and len(route) == most
    if is_full and any(fitter.seconds((target,)) <= problem.budget for target in fitter.left_over(route).tolist()):
        raise InputError(
            f"found no way to visit all targets in {most} missions, which is the limit; "
            "raise the budget, or divide the site"
        )
    return _flown(problem, route or ((),), deadline)


def _best_route(problem: Problem, autopilot: str, search: RouteSearch, fitter: Fitter, deadline: Deadline) -> Route:
    stand_in, seconds_per_stop = _with_a_stop_at_every_target(problem, autopilot)
    fixed_seconds = fitter.seconds_near_the_ground + seconds_per_stop  # the stop at the end has no hold
    budget_aloft = (problem.budget or math.inf) - fixed_seconds
    routes: list[Route] = []
    correction = 1.0
    while budget_aloft > 0 and len(routes) < _MOST_SEARCHES:
        found = _searched(stand_in.replace(budget=correction * budget_aloft), search, deadline.after(_SEARCH_SHARE))
        found = [sortie for sortie in found if sortie.sequence]
        routes.append(fitter.fitted([sortie.sequence for sortie in found], deadline.after(_FITTING_SHARE).has_passed))
        if not found or deadline.has_passed() or (len(routes[-1]) == 1 and not len(fitter.left_over(routes[-1]))):
            break
        used = correction
        estimates = [fitter.seconds(sortie.sequence) - fixed_seconds for sortie in found]
        correction = min(
            each.trajectory.duration / max(time, 1e-9) for each, time in zip(found, estimates, strict=True)
        )
        if abs(correction - used) < _CLOSE_ENOUGH or correction > _MOST_CORRECTION:
            break
    return max(routes, key=fitter.rank) if routes else fitter.fitted([], deadline.has_passed)


def _with_a_stop_at_every_target(problem: Problem, autopilot: str) -> tuple[Problem, float]:
    """Return an airborne problem whose long, level legs take as long as the estimate says, and what a stop adds there.

    Its vehicle has no gravity, so that it gains nothing by leaving the straight line.
    """
    speed, acceleration = map(float, limits_along(0, problem.vehicle, autopilot))
    _, vertical_acceleration = limits_along(1, problem.vehicle, autopilot)
    climb, descent = rates(problem.vehicle, autopilot)
    vehicle = Vehicle(
        speed,
        acceleration,
        gravity=0,
        max_vertical_acceleration=float(vertical_acceleration),
        max_climb_rate=climb,
        max_descent_rate=descent,
    )
    seconds_per_stop = acceleration / MISSION_RULES[autopilot].jerk
    holds = [hold + seconds_per_stop for hold in problem.holds or [0.0] * len(problem.targets)]
    return airborne(problem).replace(vehicle=vehicle, holds=holds, max_deviation=None), seconds_per_stop


def _searched(stand_in: Problem, search: RouteSearch, deadline: Deadline) -> list[Solution]:
    """Return no sorties if the stand-in's budget is too small, since only the estimate itself decides that."""
    with closing(StoppingCriterion(max(deadline.seconds_left(), 1e-3))) as stopping:
        try:
            return search(stand_in, stopping)
        except OutOfReachError:
            return []


def _flown(problem: Problem, route: Route, deadline: Deadline) -> list[Solution]:
    """Return a trajectory of the user's own problem for each sortie. It need not stop where the mission does."""
    in_the_air = airborne(problem)
    solver = TrajectorySolver(in_the_air)

    def first_trajectory(sortie: Sortie) -> Solution:
        trajectory = solver.quickly(sortie, lambda: False).trajectory
        if not trajectory or trajectory.duration > (in_the_air.budget or math.inf):
            trajectory = solver.within_budget(sortie).trajectory
        if not trajectory:
            raise SolverError("found no flight within the budget through the targets of the mission")
        return Solution(sortie, trajectory)

    first = list(map(first_trajectory, route))
    final = [polished(in_the_air, solution, deadline.after(0.8), len(route)) for solution in first]
    return [Solution(solution.sequence, from_the_ground(problem, solution.trajectory)) for solution in final]
