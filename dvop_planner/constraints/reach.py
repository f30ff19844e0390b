"""Which targets a flight may visit at all, and by which ways."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from dvop_lib.model.errors import InputError
from dvop_planner.constraints.takeoff import aloft
from dvop_planner.model.plan import Detours
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import target_name
from dvop_planner.model.zones import Polygon

if TYPE_CHECKING:
    from dvop_planner.constraints.airspace import Airspace

MOST_AMONG_ZONES = 3_000  # targets of a search, since it has a table of the ways between them


def airspace_of(problem: Problem) -> "Airspace | None":
    return _airspace(problem.keep_out, problem.keep_in) if problem.keep_out or problem.keep_in else None


@lru_cache(maxsize=2)
def _airspace(keep_out: tuple[Polygon, ...], keep_in: Polygon | None) -> "Airspace":
    from dvop_planner.constraints.airspace import Airspace  # late, since its libraries are slow to load

    return Airspace(keep_out, keep_in)


def why_barred(problem: Problem) -> dict[int, str]:
    """Return, for each target that the envelope or the zones bar, a phrase such as "2 m under the floor"."""
    reasons = {i: reason for i, target in enumerate(problem.targets) if (reason := problem.why_outside(target))}
    if airspace := airspace_of(problem):
        reasons = airspace.why_unreachable(problem.start, np.array([*problem.targets, problem.end])) | reasons
        if len(problem.targets) in reasons:
            raise InputError("the zones cut the end off from the start")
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


def least_way_times(problem: Problem, lengths: np.ndarray) -> np.ndarray:
    """Return a lower bound on the time for ways of these lengths, which an `Airspace` has measured."""
    vehicle = problem.vehicle
    true_lengths = (1 - 1e-3) * lengths - 0.1  # its corners stand a millimetre or two from the true ones
    return true_lengths / (vehicle.max_speed * (math.sqrt(2) if vehicle.per_axis else 1))


def least_times_alone(problem: Problem) -> np.ndarray:
    """Return, for each target of an airborne problem, a lower bound on the time of any flight that visits it."""
    points = problem.waypoints()
    start, targets, end = points[0], points[1:-1], points[-1]
    times = problem.vehicle.cruise_times(targets - start) + problem.vehicle.cruise_times(end - targets)
    if airspace := airspace_of(problem):
        lengths = airspace.way_lengths(start, targets) + airspace.way_lengths(end, targets)
        times = np.maximum(times, least_way_times(problem, lengths))
    return times + np.array(problem.holds or 0)


def way_factors(problem: Problem) -> np.ndarray | None:
    """Return, for each two waypoints, their way round the zones over their distance; None if there are no zones."""
    if not (airspace := airspace_of(problem)):
        return None
    if (count := len(problem.targets)) > MOST_AMONG_ZONES:
        raise InputError(
            f"among zones, up to {MOST_AMONG_ZONES:,} targets may have a reward and be in reach, but {count:,} do; "
            "divide the site"
        )
    places = problem.waypoints()[:, :2]
    distances = np.array([np.linalg.norm(places - place, axis=1) for place in places])
    factors = np.ones(distances.shape, np.float32)
    return np.divide(airspace.way_table(places), distances, out=factors, where=distances > 0)
