"""Which targets a trajectory may visit at all, and by which ways."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from dvop_lib.model.errors import InputError
from dvop_planner.constraints.takeoff import aloft
from dvop_planner.model.plan import Detours
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import target_name
from dvop_planner.model.zones import UNMAPPED, Polygon, trespass

if TYPE_CHECKING:
    from dvop_planner.constraints.airspace import Airspace, WayTable


def airspace_of(problem: Problem) -> "Airspace | None":
    if not problem.keep_out and not problem.keep_in:
        return None
    return _airspace(problem.keep_out, problem.keep_in, problem.mapped_area)


@lru_cache(maxsize=2)
def _airspace(keep_out: tuple[Polygon, ...], keep_in: Polygon | None, mapped_area: Polygon | None) -> "Airspace":
    from dvop_planner.constraints.airspace import Airspace  # late, since its libraries are slow to load

    return Airspace(keep_out, keep_in, mapped_area)


def why_barred(problem: Problem) -> dict[int, str]:
    """Return, for each target that the envelope or the zones bar, a phrase such as "2 m under the floor"."""
    reasons = {i: reason for i, target in enumerate(problem.targets) if (reason := problem.why_outside(target))}
    if airspace := airspace_of(problem):
        reasons = (
            airspace.why_unreachable(np.array(problem.start), problem.waypoints()[1:], problem.wrong_side_of) | reasons
        )
        if len(problem.targets) in reasons:
            raise InputError("the zones cut the end off from the start")
    elif problem.mapped_area:
        area = {"mapped_area": problem.mapped_area}
        reasons |= {i: UNMAPPED for i, target in enumerate(problem.targets) if trespass(target, area)}
    return dict(sorted(reasons.items()))


def check_required(problem: Problem, barred: dict[int, str]) -> None:
    for target, reason in barred.items():
        if problem.required and problem.required[target]:
            raise InputError(f"{target_name(problem, target)} is required, but is {reason}")


def detours(problem: Problem, sequence: Sequence[int]) -> Detours | None:
    """Return the corners of each leg's detour, or None if no leg has one."""
    if not (airspace := airspace_of(problem)):
        return None
    points = [aloft(problem, problem.start), *(problem.targets[i] for i in sequence), aloft(problem, problem.end)]
    corners = tuple(airspace.detour(*leg) for leg in pairwise(points))
    return corners if any(corners) else None


def least_times_alone(problem: Problem) -> np.ndarray:
    """Return, for each target of an airborne problem, a lower bound on the time of any route that visits it.

    It ignores the zones, which makes it quick.
    """
    points = problem.waypoints()
    start, targets, end = points[0], points[1:-1], points[-1]
    times = problem.vehicle.cruise_times(targets - start) + problem.vehicle.cruise_times(end - targets)
    return times + np.array(problem.holds or 0)


def least_times_round_zones(problem: Problem) -> np.ndarray:
    """Return the same bound, raised by the length of the ways round the zones."""
    points = problem.waypoints()
    outward = least_way_times(problem, points[0], points[1:-1])
    homeward = outward if problem.end == problem.start else least_way_times(problem, points[-1], points[1:-1])
    return np.maximum(least_times_alone(problem), outward + homeward + np.array(problem.holds or 0))


def least_way_times(problem: Problem, source: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return a lower bound on the time from the source round the zones to each point; 0 if the zones give none."""
    airspace = airspace_of(problem)
    if not airspace or not airspace.knows_every_way:
        return np.zeros(len(points))
    lengths = (1 - 1e-3) * airspace.way_lengths(source, points) - 0.1  # its corners stand a millimetre or two off
    vehicle = problem.vehicle
    return lengths / (vehicle.max_speed * (math.sqrt(2) if vehicle.per_axis else 1))


def way_table(problem: Problem) -> "WayTable | None":
    """Return the table of the ways between all waypoints, or None if there are no zones."""
    airspace = airspace_of(problem)
    return airspace.way_table(problem.waypoints()) if airspace else None


def tabulate_ways(problem: Problem, targets: Sequence[int], stop: Callable[[int], bool]) -> int:
    """Put the targets into the table of ways until `stop` is true of the number done. Return the number that it has."""
    if not (airspace := airspace_of(problem)):
        return len(targets)
    ends_first = np.roll(problem.waypoints(targets), 1, axis=0)
    return len(airspace.way_table(ends_first, lambda done: done >= 2 and stop(done - 2)).rows) - 2
