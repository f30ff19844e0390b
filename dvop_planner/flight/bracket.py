"""Bracket the flight time of a route between a lower bound in continuous time and a flight."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.legs import distinct_legs, given_velocity, motion
from dvop_lib.model.errors import OutOfReachError, SolverError
from dvop_lib.model.problem import Problem, Vehicle
from dvop_lib.model.trajectory import Trajectory
from dvop_planner.flight.cone.limits import Conditions, hover_room
from dvop_planner.flight.cone.solver import Result
from dvop_planner.flight.stretch import FULL, Effort, Part, split, unstretch, whole_parts

GAP = 1e-3  # a flight this close to its lower bound is good enough
_MESHES = (12, 36, 108, 324)  # cells a leg
_FEWEST_CELLS = 6
_FEW_LEGS = 100  # such a route skips the first mesh, which seldom closes the gap, unless a budget may decide it
_MARGINS = (1e-7, 1e-5, 1e-3)  # by which the limits shrink, to leave room for removing the solver's errors
_MISS = 5e-7  # metres; with SAME_POINT, within the verifier's tolerance


class Bracket(NamedTuple):
    """No flight beats `lower`. `flight` is the fastest found within the budget, if there is one."""

    lower: float
    flight: Trajectory | None


def bracket(problem: Problem, sequence: Sequence[int], gap: float = GAP, effort: Effort = FULL) -> Bracket:
    """Refine the mesh until the bound exceeds the budget, or a flight fits it and is within `gap` of the bound."""
    ends = problem.start_velocity, problem.end_velocity
    legs, legs_flown = distinct_legs(problem.waypoints(sequence), *ends)
    if not len(legs):
        return Bracket(0.0, Trajectory(problem.start, given_velocity(*ends), [], [], legs_flown))

    conditions = Conditions.of(problem)._replace(margin=_MARGINS[0])
    budget = problem.budget or math.inf
    ceiling = min(budget, _stop_and_go(legs, problem.vehicle))
    lower, best = 0.0, None
    skip_first = gap <= GAP and budget == math.inf and len(legs) <= _FEW_LEGS
    meshes = _MESHES[1:] if skip_first else _MESHES
    for cells in sorted({min(cells, max(effort.cells // len(legs), _FEWEST_CELLS)) for cells in meshes}):
        inner, outer = whole_parts(legs, conditions, cells, ceiling)
        found = _fly(legs, conditions, cells, ceiling, effort, inner)
        if found and math.fsum(found[1]) <= (best.duration if best else budget):
            best = Trajectory(problem.start, *found, legs_flown * cells)
        lower = max(lower, outer.bound)
        if (best and gap == math.inf) or effort.stop():
            break
        lower = max(lower, split(legs, conditions, cells, ceiling, effort=effort, whole=outer).bound)
        if lower > budget or (best and best.duration <= lower * (1 + gap)):
            break
    if best and math.isclose(lower, best.duration, rel_tol=1e-5, abs_tol=1e-4):
        lower = min(lower, best.duration)  # a flight that misses by nanometres can beat the bound by a little
    return Bracket(lower, best)


def fastest_flight(problem: Problem, sequence: Sequence[int]) -> tuple[float, Trajectory]:
    """A lower bound and a flight, whatever the budget."""
    lower, flight = bracket(problem if problem.budget is None else problem.replace(budget=None), sequence)
    if flight is None:
        raise SolverError("found no flight that is accurate to a micrometre; the problem's scales are too far apart")
    return lower, flight


def direct_flight(problem: Problem) -> Trajectory:
    """From start to end. No detour is faster, so if this exceeds the budget then every flight does."""
    flight = bracket(problem, ()).flight or fastest_flight(problem, ())[1]
    if problem.budget is not None and flight.duration > problem.budget:
        raise OutOfReachError(flight.duration, problem.budget)
    return flight


def _stop_and_go(legs: np.ndarray, vehicle: Vehicle) -> float:
    """Far more time than stopping at every point takes: a part that is bounded above it is infeasible."""
    speed, spare = hover_room(vehicle)
    return float(np.sum(3 * np.linalg.norm(legs, axis=1) / speed + 30 * vehicle.max_speed / spare))


def _fly(
    legs: np.ndarray, conditions: Conditions, cells: int, ceiling: float, effort: Effort, whole: Part
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The initial velocity, durations and accelerations of the inner program's flight, unless it exceeds `ceiling`."""
    vehicle = conditions.vehicle
    for margin in _MARGINS:
        cautious = conditions._replace(margin=margin)
        part = split(
            legs, cautious, cells, ceiling, inner=True, effort=effort, whole=whole if cautious == conditions else None
        )
        if part.bound > ceiling:
            return None
        solution = unstretch(legs, cautious, cells, part, effort)
        durations = solution.fractions * np.repeat(solution.durations, cells)
        velocities = _aim(legs, solution, *(margin * room for room in hover_room(vehicle)))
        accelerations = _within_thrust(np.diff(velocities, axis=0) / durations[:, None], vehicle)
        if _arrives(legs, conditions, velocities[0], durations, accelerations):
            return velocities[0], durations, accelerations
        if effort.stop():
            break
    return None


def _aim(legs: np.ndarray, solution: Result, speed_room: float, thrust_room: float) -> np.ndarray:
    """Remove each leg's error of position by a parabolic bump in velocity, leaving to the next what does not fit."""
    fractions = solution.fractions.reshape(len(legs), -1)
    means = ((solution.velocities[1:] + solution.velocities[:-1]) / 2).reshape(len(legs), -1, 3)
    errors = legs - solution.durations[:, None] * (fractions[..., None] * means).sum(axis=1)
    edges = np.cumsum(fractions, axis=1)
    bumps = edges * (1 - edges)  # at the end of each cell
    bumps[:, -1] = 0
    areas = solution.durations * np.vecdot(bumps[:, :-1], fractions[:, 1:] + fractions[:, :-1]) / 2
    rooms, left = areas * np.minimum(4 * speed_room, thrust_room * solution.durations), np.zeros(3)
    for error, room in zip(errors, rooms.tolist(), strict=True):
        total = error + left
        error[:] = total * min(1, 0.9 * room / max(math.hypot(*total), room / 2))
        left = total - error
    changes = bumps[..., None] * (errors / areas[:, None])[:, None]
    return solution.velocities + np.vstack([np.zeros(3), changes.reshape(-1, 3)])


def _within_thrust(accelerations: np.ndarray, vehicle: Vehicle) -> np.ndarray:
    """Clip what dividing by a very short step has rounded past the limit."""
    lift = np.array([0, 0, vehicle.gravity])
    thrusts = accelerations + lift
    excess = np.maximum(vehicle.norm(thrusts) / vehicle.max_thrust_acceleration, 1)
    clipped, (upwards, downwards) = accelerations - thrusts * (1 - 1 / excess[:, None]), vehicle.vertical_accelerations
    if vehicle.envelope:
        clipped[:, 2] = clipped[:, 2].clip(-downwards, upwards)
    if vehicle.max_tilt and vehicle.max_tilt < 90:
        allowed, level = (clipped[:, 2] + lift[2]) * math.tan(math.radians(vehicle.max_tilt)), np.hypot(*clipped.T[:2])
        clipped[:, :2] *= np.divide(allowed, level, out=np.ones_like(level), where=level > allowed)[:, None]
    return clipped


def _arrives(
    legs: np.ndarray, conditions: Conditions, velocity: np.ndarray, durations: np.ndarray, accelerations: np.ndarray
) -> bool:
    velocities, moves, misses = motion(legs, conditions.end_velocity, velocity, durations, accelerations)
    within_limits = durations.min() > 0 and conditions.vehicle.cruise_times(velocities).max() <= 1 + 1e-10
    if math.isfinite(conditions.floor) or math.isfinite(conditions.ceiling):
        before, after, heights = velocities[:-1, 2], velocities[1:, 2], np.cumsum(moves[:, 2])
        turns = before * after < 0
        heights = np.append(heights, heights[turns] - after[turns] ** 2 / (2 * accelerations[turns, 2]))
        within_limits &= conditions.floor - _MISS <= heights.min() and heights.max() <= conditions.ceiling + _MISS
    return bool(within_limits and np.linalg.norm(misses, axis=1).max() <= _MISS)
