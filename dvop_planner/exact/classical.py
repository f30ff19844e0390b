"""Where every target is a stop, each leg has a time of its own, and the problem is the classical one (docs/exact.md).

The tree is weak there, since its tables forget visits on long routes. So a mixed-integer linear program (MILP) chooses
among the legs, each at a lower bound on its time. Its optimum is a true bound, attained if its route can be flown.
"""

import math

import numpy as np

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints.reach import least_way_times
from dvop_planner.constraints.trajectories import TrajectorySolver
from dvop_planner.exact.held_karp import MOST_TARGETS
from dvop_planner.exact.rewards import next_above, reward_step, rounded_down
from dvop_planner.flight.cone.solver import Conditions, solve_programs
from dvop_planner.flight.stretch import Effort
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import REST, Problem

_CELLS = 48  # for each leg
_LEAST_REWARD = 1e-4  # as a fraction of the sum of all; smaller ones are lost in the MILP solver's tolerance


def applies_to(problem: Problem) -> bool:
    """Tell whether every leg is flown from rest to rest, and there are too many targets for the table of subsets."""
    always_stops = all(problem.holds or [0]) and problem.start_velocity == problem.end_velocity == REST
    is_well_scaled = all(reward >= _LEAST_REWARD * sum(problem.rewards) for reward in problem.rewards if reward)
    return always_stops and is_well_scaled and len(problem.targets) > MOST_TARGETS


def prove(problem: Problem, incumbent: Solution, stopping: StoppingCriterion) -> Solution:
    """Solve the MILP and compute its route's trajectory, until no route beats the best. Refuted routes are cut off."""
    from dvop_lib.bounds.milp_solvers import ExpiredError  # late, like the next, since their solvers are slow to load
    from dvop_planner.exact.leg_program import LegProgram

    step = reward_step(problem)
    flights = TrajectorySolver(problem)
    program = LegProgram(problem, leg_times(problem, stopping), stopping)
    best = incumbent
    bound = math.fsum(problem.rewards)
    try:
        bound = min(bound, rounded_down(program.tighten(), step))
        while True:
            reward = problem.reward_of(best.sequence)
            goal = next_above(reward, step)
            if goal > bound:
                break
            stopping.show(f"reward {reward:g}, at most {bound:g}")
            sequence = program.best_route(goal)
            if sequence is None:
                break
            lower, trajectory = flights.within_budget(sequence, math.inf, Effort(stop=lambda: stopping.expired))
            if trajectory:
                best = Solution(sequence, trajectory)
            elif lower > (problem.budget or math.inf):
                program.exclude(sequence)
            else:  # it is neither flown nor refuted, and no route is worth more
                optimum = rounded_down(problem.reward_of(sequence) + program.tolerance, step)
                return best._replace(reward_upper_bound=min(bound, optimum))
    except ExpiredError:
        return best._replace(reward_upper_bound=max(bound, problem.reward_of(best.sequence)))
    return best._replace(reward_upper_bound=problem.reward_of(best.sequence))


def leg_times(problem: Problem, stopping: StoppingCriterion) -> np.ndarray:
    """Return a lower bound on the time from rest at each waypoint to rest at each other, with the hold there."""
    points = problem.waypoints()
    legs = points - points[:, None]
    times = problem.vehicle.cruise_times(legs)
    for i, point in enumerate(points[:-1]):
        if not stopping.expired:
            floor, ceiling = (height - float(point[2]) for height in problem.height_range)
            conditions = Conditions(problem.vehicle, REST, REST, floor, ceiling)
            times[i] = np.maximum(times[i], solve_programs(legs[i, :, None], conditions, _CELLS, tolerance=1e-6).bounds)
    times = np.maximum(times, [least_way_times(problem, point, points) for point in points])
    return times + np.array([0, *(problem.holds or ()), 0])
