"""Bracket the flight time of a route between a lower bound in continuous time and a trajectory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.legs import distinct_legs, given_velocity, motion
from dvop_lib.model.errors import SolverError
from dvop_lib.model.trajectory import Trajectory
from dvop_planner.flight.cone.limits import Conditions, hover_room
from dvop_planner.flight.cone.solver import Result
from dvop_planner.flight.levelling import levelled
from dvop_planner.flight.stretch import FULL, Effort, Part, is_flight, split, unstretch, whole_parts
from dvop_planner.model.problem import Problem, Vehicle

GAP = 1e-3  # a trajectory this close to its lower bound is good enough
_MESHES = (12, 36, 108, 324)  # cells a leg
_FEWEST_CELLS = 6
_FEW_LEGS = 100  # such a route skips the first mesh, which seldom closes the gap, unless a budget may decide it
_MARGINS = (1e-7, 1e-5, 1e-3)  # by which the limits shrink, to leave room for removing the solver's errors
_MISS = 5e-7  # metres; with SAME_POINT, within the verifier's tolerance


class Bracket(NamedTuple):
    """No trajectory is faster than `lower`. `trajectory` is the fastest found within the budget, if there is one."""

    lower: float
    trajectory: Trajectory | None

    @property
    def flight(self) -> Trajectory | None:
        """The released name of `trajectory`."""
        return self.trajectory


class _Steps(NamedTuple):
    """A trajectory is its first velocity, and the duration and the constant acceleration of each step."""

    initial_velocity: np.ndarray
    durations: np.ndarray
    accelerations: np.ndarray


def bracket(problem: Problem, sequence: Sequence[int], gap: float = GAP, effort: Effort = FULL) -> Bracket:
    """Return a lower bound on the time through the targets of `sequence`, and a trajectory if one fits the budget.

    The mesh is refined until the bound exceeds the budget, or a trajectory fits it and is within the share `gap` of the
    bound. With an infinite `gap`, the first trajectory that fits will do.
    """
    end_velocities = problem.start_velocity, problem.end_velocity
    legs, legs_to_target = distinct_legs(problem.waypoints(sequence), *end_velocities)
    if not len(legs):
        return Bracket(0.0, Trajectory(problem.start, given_velocity(*end_velocities), [], [], legs_to_target))

    conditions = Conditions.of(problem)._replace(margin=_MARGINS[0])
    budget = problem.budget or math.inf
    cutoff = min(budget, _ample_time(legs, problem.vehicle))
    lower = 0.0
    best = None
    for cells in _meshes(len(legs), gap, budget, effort):
        inner, outer = whole_parts(legs, conditions, cells, cutoff)
        steps, leg_ends = _fly_with_ends(legs, conditions, cells, cutoff, effort, inner, outer)
        to_beat = best.duration if best else budget
        if steps and math.fsum(steps.durations) <= to_beat:
            best = Trajectory(problem.start, *steps, leg_ends[legs_to_target])
        lower = max(lower, outer.bound)
        if (best and gap == math.inf) or effort.stop():
            break
        lower = max(lower, split(legs, conditions, cells, cutoff, effort=effort, whole=outer).bound)
        gap_is_closed = best and best.duration <= lower * (1 + gap)
        if lower > budget or gap_is_closed:
            break
    if best and math.isclose(lower, best.duration, rel_tol=1e-5, abs_tol=1e-4):
        lower = min(lower, best.duration)  # a trajectory that misses by nanometres can beat the bound by a little
    return Bracket(lower, best)


def fastest_flight(problem: Problem, sequence: Sequence[int]) -> tuple[float, Trajectory]:
    """Return a lower bound and a trajectory through the targets of `sequence`, whatever the budget."""
    unlimited = problem if problem.budget is None else problem.replace(budget=None)
    lower, trajectory = bracket(unlimited, sequence)
    if trajectory is None:
        raise SolverError("found no flight that is accurate to a micrometre; the problem's scales are too far apart")
    return lower, trajectory


def _meshes(legs: int, gap: float, budget: float, effort: Effort) -> list[int]:
    """Return the numbers of cells a leg to try on a route of that many legs, from coarse to fine."""
    skip_first = gap <= GAP and budget == math.inf and legs <= _FEW_LEGS
    meshes = _MESHES[1:] if skip_first else _MESHES
    most_cells = max(effort.cells // legs, min(_FEWEST_CELLS, effort.coarsest))
    return sorted({min(cells, most_cells) for cells in meshes if cells >= effort.coarsest})


def _ample_time(legs: np.ndarray, vehicle: Vehicle) -> float:
    """Return far more time than stopping at every point takes. A program whose bound exceeds it is infeasible."""
    speed, acceleration = hover_room(vehicle)
    return float(np.sum(3 * np.linalg.norm(legs, axis=1) / speed + 30 * vehicle.max_speed / acceleration))


def _fly_with_ends(
    legs: np.ndarray, conditions: Conditions, cells: int, cutoff: float, effort: Effort, inner: Part, outer: Part
) -> tuple[_Steps | None, np.ndarray]:
    """Return the steps, levelled off at an end where the mesh cannot do that, and the step that ends each leg."""
    leg_ends = np.arange(len(legs) + 1) * cells
    may_level = conditions.bounds_altitude and outer.bound <= cutoff
    between = levelled(legs, conditions, outer.solution) if may_level else None
    if not between or is_flight(legs, conditions, inner, cutoff):
        steps = _fly(legs, conditions, cells, cutoff, effort, inner)
        if steps or not between:
            return steps, leg_ends
    if not (steps := _fly(between.legs, between.conditions, cells, cutoff, effort, None)):
        return None, leg_ends

    velocity, durations, accelerations = steps
    if first := between.first:
        velocity = np.array(conditions.start_velocity)
        durations = np.append(first.duration, durations)
        accelerations = np.vstack([first.acceleration, accelerations])
        leg_ends[1:] += 1
    if last := between.last:
        durations = np.append(durations, last.duration)
        accelerations = np.vstack([accelerations, last.acceleration])
        leg_ends[-1] += 1
    return _Steps(velocity, durations, accelerations), leg_ends


def _fly(
    legs: np.ndarray, conditions: Conditions, cells: int, cutoff: float, effort: Effort, whole: Part | None
) -> _Steps | None:
    """Turn the inner program into steps. Return None if they take longer than `cutoff`, or cannot be made accurate.

    `whole` is that program's solution under `conditions`, if known. If the trajectory misses a point or breaks a limit,
    the program is solved again with a wider margin.
    """
    vehicle = conditions.vehicle
    speed_room, acceleration_room = hover_room(vehicle)
    for margin in _MARGINS:
        shrunk = conditions._replace(margin=margin)
        solved = whole if shrunk == conditions else None
        part = split(legs, shrunk, cells, cutoff, inner=True, effort=effort, whole=solved)
        if part.bound > cutoff:
            return None
        solution = unstretch(legs, shrunk, cells, part, effort)
        durations = solution.fractions * np.repeat(solution.durations, cells)
        velocities = _correct_positions(legs, solution, margin * speed_room, margin * acceleration_room)
        accelerations = _clip_accelerations(np.diff(velocities, axis=0) / durations[:, None], vehicle)
        steps = _Steps(velocities[0], durations, accelerations)
        if _is_flyable(legs, conditions, steps):
            return steps
        if effort.stop():
            break
    return None


def _correct_positions(legs: np.ndarray, solution: Result, speed_room: float, acceleration_room: float) -> np.ndarray:
    """Return the solution's velocities, with a parabolic bump in each leg that removes its error of position.

    A bump may add only so much speed and acceleration. What it cannot remove is left to the next leg.
    """
    fractions = solution.fractions.reshape(len(legs), -1)
    mean_velocities = ((solution.velocities[1:] + solution.velocities[:-1]) / 2).reshape(len(legs), -1, 3)
    errors = legs - solution.durations[:, None] * (fractions[..., None] * mean_velocities).sum(axis=1)

    # The bump is x(1 - x) at the end x of each cell. It peaks at 1/4, its slope is at most 1/T, and it moves the
    # leg's end by its area.
    edges = np.cumsum(fractions, axis=1)
    bumps = edges * (1 - edges)
    bumps[:, -1] = 0
    areas = solution.durations * np.vecdot(bumps[:, :-1], fractions[:, 1:] + fractions[:, :-1]) / 2
    greatest_shifts = areas * np.minimum(4 * speed_room, acceleration_room * solution.durations)

    shifts = np.empty_like(errors)
    left_over = np.zeros(3)
    for i, greatest in enumerate(greatest_shifts.tolist()):
        error = errors[i] + left_over
        size = max(math.hypot(*error), greatest / 2)  # never 0
        shift = error * min(1, 0.9 * greatest / size)
        shifts[i] = shift
        left_over = error - shift
    changes = bumps[..., None] * (shifts / areas[:, None])[:, None]
    return solution.velocities + np.vstack([np.zeros(3), changes.reshape(-1, 3)])


def _clip_accelerations(accelerations: np.ndarray, vehicle: Vehicle) -> np.ndarray:
    """Return the accelerations within the vehicle's limits, past which dividing by a very short step can round them."""
    thrusts = accelerations + np.array([0, 0, vehicle.gravity])
    excess = np.maximum(vehicle.norm(thrusts) / vehicle.max_thrust_acceleration, 1)
    clipped = accelerations - thrusts * (1 - 1 / excess[:, None])
    if vehicle.envelope:
        upwards, downwards = vehicle.vertical_accelerations
        clipped[:, 2] = clipped[:, 2].clip(-downwards, upwards)
    if vehicle.max_tilt and vehicle.max_tilt < 90:
        horizontal = np.hypot(clipped[:, 0], clipped[:, 1])
        allowed = (clipped[:, 2] + vehicle.gravity) * math.tan(math.radians(vehicle.max_tilt))
        scales = np.divide(allowed, horizontal, out=np.ones_like(horizontal), where=horizontal > allowed)
        clipped[:, :2] *= scales[:, None]
    return clipped


def _is_flyable(legs: np.ndarray, conditions: Conditions, steps: _Steps) -> bool:
    """Tell whether the steps hit their points, keep the limits on velocity, and stay between floor and ceiling."""
    velocities, moves, misses = motion(legs, conditions.end_velocity, *steps)
    within_limits = steps.durations.min() > 0 and conditions.vehicle.cruise_times(velocities).max() <= 1 + 1e-10
    if math.isfinite(conditions.floor) or math.isfinite(conditions.ceiling):
        # The height is extreme at the end of a step, or where the vertical speed changes its sign within one.
        at_ends = np.cumsum(moves[:, 2])
        rate_before, rate_after = velocities[:-1, 2], velocities[1:, 2]
        turns = rate_before * rate_after < 0
        at_turns = at_ends[turns] - rate_after[turns] ** 2 / (2 * steps.accelerations[turns, 2])
        heights = np.append(at_ends, at_turns)
        within_limits &= conditions.floor - _MISS <= heights.min() and heights.max() <= conditions.ceiling + _MISS
    return bool(within_limits and np.linalg.norm(misses, axis=1).max() <= _MISS)
