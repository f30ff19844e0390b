"""The cone programs in place of the paper's NLPs: the times of many routes at once."""

import numpy as np

from dvop_planner.flight.cone.solver import Conditions, solve_programs
from dvop_planner.flight.stretch import FULL, Effort, split

_CELLS = 12  # a leg
_TOLERANCE = 2e-4
_SURE = 0.998  # within its tolerances, the inner program's optimum is no less than this share of the estimate
_STRETCH = 1.01  # σT/L; a route with a leg that is stretched further has its ranges split
_BRIEF = Effort(cells=150)  # allows a few splits; further ones cost a search more time than they save it
_BATCH = 20_000  # routes, to bound memory


def flight_times(points: np.ndarray, routes: np.ndarray, conditions: Conditions) -> np.ndarray:
    """Estimate the flight time of each row of `routes`, which holds indices into `points`.

    The estimate is the mean of the outer and the inner program, whose errors cancel.
    """
    outer = _optima(points, routes, conditions, inner=False)
    inner = _optima(points, routes, conditions, inner=True)
    return (outer + inner) / 2


def fit_within(points: np.ndarray, routes: np.ndarray, conditions: Conditions, time: float) -> np.ndarray:
    """Say for each such route whether its estimate is at most `time`. The inner program alone decides for most."""
    estimates = _optima(points, routes, conditions, inner=True)
    unsure = estimates > _SURE * time
    estimates[unsure] = (estimates[unsure] + _optima(points, routes[unsure], conditions, inner=False)) / 2
    return estimates <= time


def least_times(points: np.ndarray, routes: np.ndarray, conditions: Conditions) -> np.ndarray:
    """Return a lower bound on the flight time of each such route, by the outer program alone."""
    return _optima(points, routes, conditions, inner=False, effort=_BRIEF)


def _optima(
    points: np.ndarray, routes: np.ndarray, conditions: Conditions, inner: bool, effort: Effort = FULL
) -> np.ndarray:
    """Return the optimum of the inner or the outer program for each route."""
    optima = np.empty(len(routes))
    for first in range(0, len(routes), _BATCH):
        legs = np.diff(points[routes[first : first + _BATCH]], axis=1)
        result = solve_programs(legs, conditions, _CELLS, inner=inner, tolerance=_TOLERANCE)
        optima[first : first + _BATCH] = result.bounds
        lengths = np.linalg.norm(legs, axis=2)
        flown = result.mean_speeds * result.durations
        is_stretched = (flown > _STRETCH * lengths) & (lengths > 0)
        for route in np.flatnonzero(is_stretched.any(axis=1)):
            optima[first + route] = split(legs[route], conditions, _CELLS, np.inf, inner, effort).bound
    return optima
