"""Choose the Lagrange multipliers of `TimeToGo` by subgradient ascent. Any that are not negative give valid bounds."""

import math
from collections.abc import Callable

import numpy as np

from dvop_planner.exact.time_to_go import Grid, TimeToGo
from dvop_planner.exact.windows import Windows
from dvop_planner.model.problem import Problem

ROUNDS = 16  # from a good start; twice as many from none
_NEIGHBOURS = 5  # that the tables remember at order 1; longer windows remember enough themselves
_MOMENTUM = 0.75


def find_multipliers(
    problem: Problem, windows: Windows, grid: Grid, stop: Callable[[], bool], start: np.ndarray | None = None
) -> np.ndarray:
    """Raise the bound on the routes to the grid's top level, by making the targets dearer that the cheapest repeats."""
    size = len(grid.units)
    multipliers = np.zeros(size) if start is None else start
    step_sizes = np.geomspace(0.4, 0.03, 2 * ROUNDS) if start is None else np.geomspace(0.2, 0.03, ROUNDS)
    best = multipliers
    best_bound = -np.inf
    direction = np.zeros(size)
    table = TimeToGo(problem, windows, grid, _NEIGHBOURS // windows.order, multipliers, stop)
    for step_size in step_sizes * (problem.budget or math.inf) / size:
        if table.multipliers is not multipliers:
            table.fill(multipliers, stop)
        if stop():
            break
        if table.grid.levels < grid.levels:  # the top level is out of reach already
            return multipliers
        if (bound := table.least_times()[-1]) > best_bound:
            best, best_bound = multipliers, bound
        subgradient = table.visits() - 1
        subgradient = np.where(multipliers > 0, subgradient, np.maximum(subgradient, 0))  # none can go under 0
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * subgradient
        multipliers = np.maximum(multipliers + step_size * direction, 0)
    return best
