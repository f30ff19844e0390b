"""Choose the Lagrange multipliers of `TimeToGo` by subgradient ascent. Any that are not negative give valid bounds."""

import math
from collections.abc import Callable

import numpy as np

from dvop_planner.exact.subpaths import Subpaths
from dvop_planner.exact.time_to_go import Grid, TimeToGo
from dvop_planner.model.problem import Problem

ROUNDS = 16  # when starting from earlier multipliers; twice as many when starting from 0
_NEIGHBOURS = 5  # that the tables remember at order 1; longer subpaths need fewer, since they hold more visits
_MOMENTUM = 0.75


def find_multipliers(
    problem: Problem, subpaths: Subpaths, grid: Grid, stop: Callable[[], bool], start: np.ndarray | None = None
) -> np.ndarray:
    """Return the multipliers that gave the highest bound on the time to collect the grid's top reward.

    Each round raises the multipliers of the targets that the table's cheapest route visits more than once, and lowers
    those of the targets that it skips.
    """
    size = len(grid.units)
    multipliers = np.zeros(size) if start is None else start
    step_sizes = np.geomspace(0.4, 0.03, 2 * ROUNDS) if start is None else np.geomspace(0.2, 0.03, ROUNDS)
    best = multipliers
    best_bound = -np.inf
    direction = np.zeros(size)
    table = TimeToGo(problem, subpaths, grid, _NEIGHBOURS // subpaths.order, multipliers, stop)
    for step_size in step_sizes * (problem.budget or math.inf) / size:
        if table.multipliers is not multipliers:
            table.fill(multipliers, stop)
        if stop():
            break
        if table.grid.levels < grid.levels:  # the top level is out of reach already
            return multipliers
        bound = table.least_times()[-1]
        if bound > best_bound:
            best = multipliers
            best_bound = bound
        subgradient = table.visits() - 1
        subgradient = np.where(multipliers > 0, subgradient, np.maximum(subgradient, 0))  # none can go under 0
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * subgradient
        multipliers = np.maximum(multipliers + step_size * direction, 0)
    return best
