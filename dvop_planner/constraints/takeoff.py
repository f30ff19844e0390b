"""Take-off and landing. They are the same for every route, so the searches see only the trajectory between them."""

from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.values import Vector
from dvop_planner.constraints.steps import Steps
from dvop_planner.flight.straight import straight_flight
from dvop_planner.model.problem import REST, Problem

_NO_TIME = 1e-9  # seconds; the least budget that a problem can have


def aloft(problem: Problem, point: Vector) -> Vector:
    """Return where a take-off from the point ends, or a landing on it begins."""
    x, y, z = point
    return (x, y, max(z, problem.height_range[0])) if problem.takeoff else point


def climb_and_descent(problem: Problem) -> tuple[Trajectory, Trajectory]:
    """Return the take-off and the landing. They have no steps if the problem has none."""
    return (
        straight_flight(problem.vehicle, problem.start, aloft(problem, problem.start)),
        straight_flight(problem.vehicle, aloft(problem, problem.end), problem.end),
    )


def vertical_seconds(problem: Problem) -> float:
    return sum(trajectory.duration for trajectory in climb_and_descent(problem))


def budget_aloft(problem: Problem) -> float | None:
    return problem.budget and max(problem.budget - vertical_seconds(problem), _NO_TIME)


def airborne(problem: Problem) -> Problem:
    """Return the problem from the end of the take-off to the beginning of the landing, with the budget that is left."""
    if not problem.takeoff:
        return problem
    start, end = aloft(problem, problem.start), aloft(problem, problem.end)
    return problem.replace(takeoff=False, start=start, end=end, budget=budget_aloft(problem))


def from_the_ground(problem: Problem, trajectory: Trajectory) -> Trajectory:
    """Return a trajectory of the airborne problem, with the take-off before it and the landing after it."""
    if not problem.takeoff:
        return trajectory
    climb, descent = climb_and_descent(problem)
    steps = Steps(problem.vehicle, problem.start, REST if climb.durations else trajectory.initial_velocity)
    steps.fly(climb)
    steps.fly(trajectory)
    steps.settle(descent.start)
    steps.fly(descent)
    return steps.trajectory()
