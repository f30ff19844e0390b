"""The rest of a plan, from the instant at which it passes through a given state."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.values import Vector
from dvop_planner.constraints.reach import airspace_of, detours
from dvop_planner.constraints.takeoff import aloft, climb_and_descent
from dvop_planner.model.documents import plan_document
from dvop_planner.model.geometry import distance_to_segment, nearest_on_segment
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.model.verifier import find_faults
from dvop_planner.planning.state import State

_ITERATIONS = 6


def instants_near(plan: Plan, state: State, budget: float, tolerance: float) -> list[float]:
    """Return the times at which the plan is within so many metres and m/s of the state, the nearest first.

    They lie between take-off and landing, and leave no more than `budget` to fly. Each step has at most one.
    """
    trajectory = plan.trajectory
    climb, descent = climb_and_descent(plan.problem)
    earliest = np.maximum(trajectory.step_times[:-1], max(climb.duration, plan.duration - budget))
    latest = np.minimum(trajectory.step_times[1:], plan.duration - descent.duration + 1e-9)
    accelerations = np.reshape(trajectory.accelerations, (-1, 3))[earliest <= latest]
    earliest, latest = earliest[earliest <= latest], latest[earliest <= latest]

    times = earliest
    for _ in range(_ITERATIONS):  # of the Gauss-Newton method on the squared differences
        positions, velocities, _ = trajectory.at(times)
        slopes = np.vecdot(state.position - positions, velocities) + np.vecdot(
            state.velocity - velocities, accelerations
        )
        curvatures = np.vecdot(velocities, velocities) + np.vecdot(accelerations, accelerations) + 1e-9
        times = np.clip(times + slopes / curvatures, earliest, latest)

    positions, velocities, _ = trajectory.at(times)
    differences = np.linalg.norm([positions - state.position, velocities - state.velocity], axis=2)
    nearest_first = np.argsort(np.hypot(*differences).round(7), kind="stable")
    return times[nearest_first][differences.max(axis=0)[nearest_first] <= tolerance].tolist()


def remainder(plan: Plan, time: float, problem: Problem, visited: Collection[int]) -> Plan | None:
    """Return the rest of the plan as a plan of `problem`, which starts where it is then. None if that has a fault."""
    old = plan.trajectory
    first_step = min(int(np.searchsorted(old.step_times, time, side="right")) - 1, len(old.durations) - 1)
    durations = [max(old.step_times[first_step + 1] - time, 0.0), *old.durations[first_step + 1 :]]
    if (excess := math.fsum(durations) - (problem.budget or math.inf)) > 0:  # by rounding alone
        durations[np.argmax(durations)] -= 2 * excess

    first_visit = int(np.searchsorted(old.visit_times, time - 1e-9))
    visits = [visit for visit in range(first_visit, len(plan.sequence)) if plan.sequence[visit] not in visited]
    sequence = tuple(plan.sequence[visit] for visit in visits)
    visit_steps = [max(old.visit_steps[visit] - first_step, 0) for visit in visits]
    _, velocity, _ = old.at(time)  # the problem's may differ by a rounding, which would add up to a miss
    trajectory = Trajectory(problem.start, velocity, durations, old.accelerations[first_step:], visit_steps)
    rest = Plan(problem, "replan", plan.seed, sequence, trajectory)

    # The old lines, cut at the visits that are left. A target that is no longer visited becomes a corner.
    lines = [_line(plan, before, after) for before, after in pairwise([first_visit - 1, *visits, len(plan.sequence)])]
    later_corners = [tuple(line[1:-1]) for line in lines[1:]]
    for first_corners in _ways_onto(lines[0], rest):
        corners = (first_corners, *later_corners)
        candidate = replace(rest, detours=corners if any(corners) else None)
        if not find_faults(plan_document(candidate)):
            return candidate
    return None


def _line(plan: Plan, first_visit: int, last_visit: int) -> list[Vector]:
    """Return the plan's line from one visit to a later one. The start and the end count as the outermost visits."""
    problem = plan.problem
    targets = [problem.targets[i] for i in plan.sequence]
    points = [aloft(problem, problem.start), *targets, aloft(problem, problem.end)]
    line = [points[first_visit + 1]]
    for leg in range(first_visit + 1, last_visit + 1):
        line += [*(plan.detours[leg] if plan.detours else ()), points[leg + 1]]
    return line


def _ways_onto(line: list[Vector], rest: Plan) -> Iterator[tuple[Vector, ...]]:
    """Yield corners for the first leg: the usual ones, and then, for a corridor, those that join the old line."""
    problem = rest.problem
    yield (detours(problem, rest.sequence[:1]) or [()])[0]
    if problem.max_deviation is None:
        return
    points = np.array(line)
    start = np.array(problem.start)
    segment = int(distance_to_segment(start[:2], points[:-1, :2], points[1:, :2]).argmin())
    x, y = nearest_on_segment(start[:2], points[segment, :2], points[segment + 1, :2]).tolist()
    airspace = airspace_of(problem)
    for joint in (x, y, problem.start[2]), line[segment]:
        if not airspace or not airspace.blocks([problem.start, joint]):
            yield joint, *line[segment + 1 : -1]
