"""KOP-1 and KOP-6 (Meyer and Glock, 2022): each target is passed with one of a grid of velocities.

Between two such states the trajectory is time-optimal under per-axis limits. A dynamic program over the visited
targets, the last one and its velocity solves that discretised problem exactly, so it bounds what their heuristic KOP-6
can find.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dvop_lib.flight import ltd
from dvop_lib.flight.ltd_flight import path_of, trajectory_of
from dvop_lib.flight.via_velocities import VELOCITY
from dvop_lib.model.errors import InputError
from dvop_lib.runtime.compiling import inlined, kernel
from dvop_planner.exact.held_karp import subset_sums, without
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem

HEADINGS = 8
KOP_1_SPEEDS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)  # shares of the per-axis limit; a run has one for all targets
KOP_6_SPEEDS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)  # each target may have any
MAX_TARGETS = 19  # KOP-6's table then takes 0.8 GB


class _Legs(NamedTuple):
    """Flight times. Targets are i and j, and the grid's velocities there are v and w."""

    first: np.ndarray  # [i, v], from the start
    between: np.ndarray  # [i, j, v, w]
    last: np.ndarray  # [i, v], to the end


def velocity_grid(problem: Problem, speeds: Sequence[float]) -> np.ndarray:
    angles = np.arange(HEADINGS) * 2 * np.pi / HEADINGS
    headings = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(HEADINGS)]).round(15)
    return np.unique(np.vstack([share * problem.vehicle.max_speed * headings for share in speeds]) + 0.0, axis=0)


def solve(problem: Problem, speeds: Sequence[float], budgets: Sequence[float]) -> list[Solution | None]:
    """Return the best solution for each budget, or None if no target fits. A free end has any velocity of the grid."""
    if not problem.vehicle.per_axis or not 0 < len(problem.targets) <= MAX_TARGETS:
        raise InputError(f"the KOP needs per-axis limits and 1 to {MAX_TARGETS} targets")
    points = problem.waypoints()
    limits = ltd.full_limits(problem)
    grid = velocity_grid(problem, speeds)
    starts = grid if problem.start_velocity == "free" else np.array([problem.start_velocity])
    ends = grid if problem.end_velocity == "free" else np.array([problem.end_velocity])
    from_start = _leg_times(points[:1], starts, points[1:-1], grid, limits)[0]
    to_end = _leg_times(points[1:-1], grid, points[-1:], ends, limits)[:, 0]
    between = _leg_times(points[1:-1], grid, points[1:-1], grid, limits)
    legs = _Legs(from_start.min(axis=1), between, to_end.min(axis=2))
    arrivals, reached, durations = _fill(legs, max(budgets))
    rewards = subset_sums(problem.rewards)

    def best_within(budget: float) -> Solution | None:
        fitting = np.flatnonzero(durations <= budget)
        if not len(fitting):
            return None
        subset = fitting[np.lexsort((durations[fitting], -rewards[fitting]))[0]]
        states = _trace_back(int(subset), arrivals, reached, legs)
        sequence, passes = zip(*states, strict=True)
        start = starts[from_start[sequence[0], :, passes[0]].argmin()]
        end = ends[to_end[sequence[-1], passes[-1]].argmin()]
        path = path_of(problem, sequence)
        path[:, VELOCITY : VELOCITY + 3] = [start, *grid[list(passes)], end]
        return Solution(sequence, trajectory_of(path, limits))

    return [best_within(budget) for budget in budgets]


@kernel
def _leg_times(
    origins: np.ndarray, leaving: np.ndarray, goals: np.ndarray, arriving: np.ndarray, limits: ltd.Limits
) -> np.ndarray:
    """Tabulate the flight times by origin, goal, and the velocity at each.

    They are rounded up to single precision, which halves the table.
    """
    times = np.empty((len(origins), len(goals), len(leaving), len(arriving)), np.float32)
    for i, j, v, w in np.ndindex(times.shape):
        d = goals[j] - origins[i]
        v0 = leaving[v]
        v1 = arriving[w]
        segment, _ = ltd.fly((d[0], d[1], d[2]), (v0[0], v0[1], v0[2]), (v1[0], v1[1], v1[2]), limits)
        times[i, j, v, w] = segment.duration * (1 + 1e-6)  # covers the rounding of a sum of twenty
    return times


@kernel
def _fill(legs: _Legs, longest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run the dynamic program, whose state is the subset visited, its last target and the velocity there.

    Returns the earliest arrival in each state, whether a subset and last target can still reach the end within
    `longest`, and the least duration of a whole route through each subset.
    """
    size, velocities = legs.first.shape
    arrivals = np.empty((1 << (size - 1), size, velocities), np.float32)  # written, and so allocated, only if reached
    reached = np.zeros(arrivals.shape[:2], np.bool_)
    durations = np.full(1 << size, np.inf)
    earliest = np.empty(velocities, np.float32)
    for subset in range(1, 1 << size):
        for j in range(size):
            before = subset ^ (1 << j)
            if before > subset or (before and durations[before] == np.inf):
                continue
            for w in range(velocities):
                earliest[w] = np.inf if before else legs.first[j, w]
            for i in range(size):
                if before >> i & 1 and reached[without(before, i), i]:
                    _relax(earliest, arrivals[without(before, i), i], legs.between[i, j])
            duration = np.inf
            for w in range(velocities):
                duration = min(duration, earliest[w] + legs.last[j, w])
            if duration <= longest:  # legs are time-optimal, so no further target shortens the way to the end
                arrivals[without(subset, j), j] = earliest
                reached[without(subset, j), j] = True
                durations[subset] = min(durations[subset], duration)
    return arrivals, reached, durations


@inlined
def _relax(earliest: np.ndarray, departures: np.ndarray, leg: np.ndarray) -> None:
    """Lower the earliest arrival with each velocity to what this leg achieves from any velocity of departure."""
    for v in range(len(departures)):
        departure = departures[v]
        for w in range(len(earliest)):
            arrival = departure + leg[v, w]
            earliest[w] = arrival if arrival < earliest[w] else earliest[w]


def _trace_back(subset: int, arrivals: np.ndarray, reached: np.ndarray, legs: _Legs) -> list[tuple[int, int]]:
    """Return the targets of the subset's quickest route, each with the index of its velocity."""
    states = []
    onward = legs.last  # the time from each state to the one that follows it on that route
    while subset:
        times = np.full(onward.shape, np.inf)
        for i in range(len(onward)):
            if subset >> i & 1 and reached[without(subset, i), i]:
                times[i] = arrivals[without(subset, i), i] + onward[i]
        target, velocity = divmod(int(times.argmin()), len(times[0]))
        states.append((target, velocity))
        subset ^= 1 << target
        onward = legs.between[:, target, :, velocity]
    return states[::-1]
