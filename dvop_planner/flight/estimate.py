"""The cone programs in place of the paper's NLPs: the times of many routes at once."""

import numpy as np

from dvop_planner.flight.cone.solver import Conditions, solve_programs
from dvop_planner.flight.stretch import FULL, Effort, split

_CELLS = 12
_TOLERANCE = 2e-4
_STRETCH = 1.01
_BRIEF = Effort(cells=150)  # a few splits: more cost a search more than the nodes that they save
_BATCH = 20_000  # routes, to bound memory


def flight_times(points: np.ndarray, routes: np.ndarray, conditions: Conditions) -> np.ndarray:
    """Estimates for rows of indices into `points`: the mean of the outer and inner program, whose errors cancel."""
    outer, inner = (_values(points, routes, conditions, inner=side) for side in (False, True))
    return (outer + inner) / 2


def least_times(points: np.ndarray, routes: np.ndarray, conditions: Conditions) -> np.ndarray:
    """Lower bounds for the same, by the outer program alone."""
    return _values(points, routes, conditions, inner=False, effort=_BRIEF)


def _values(
    points: np.ndarray, routes: np.ndarray, conditions: Conditions, inner: bool, effort: Effort = FULL
) -> np.ndarray:
    """A program's optimum for each route."""
    values = np.empty(len(routes))
    for first in range(0, len(routes), _BATCH):
        legs = np.diff(points[routes[first : first + _BATCH]], axis=1)
        result = solve_programs(legs, conditions, _CELLS, inner=inner, tolerance=_TOLERANCE)
        values[first : first + _BATCH] = result.bounds
        lengths = np.linalg.norm(legs, axis=2)
        stretched = ((result.mean_speeds * result.durations > _STRETCH * lengths) & (lengths > 0)).any(axis=1)
        for route in np.flatnonzero(stretched):
            values[first + route] = split(legs[route], conditions, _CELLS, np.inf, inner, effort).bound
    return values
