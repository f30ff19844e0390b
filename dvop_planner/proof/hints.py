"""Hints for the checker, from the outer program. Nothing here is trusted: a mistake can only fail to confirm."""

import numpy as np

from dvop_planner.flight.cone.limits import Conditions
from dvop_planner.flight.cone.solver import SEARCH_TOLERANCE, Result, solve_programs
from dvop_planner.model.vehicle import Vehicle
from dvop_planner.proof.checker import Hint, Query

_FINE_CELLS = 12  # a mesh this fine may have to match a stated bound to nine digits
_FINE_TOLERANCE = 1e-10
_OVERSHOOT = 1 + 5e-10  # the solver proves a little more than is wanted, since the checker takes off a margin


def propose(vehicle: Vehicle, query: Query) -> Hint:
    """Solve the outer program of each route, and return its mesh and multipliers, and where to split it."""
    tolerance = SEARCH_TOLERANCE if query.cells < _FINE_CELLS else _FINE_TOLERANCE
    result = solve_programs(
        query.legs,
        Conditions(vehicle, query.start_velocity, query.end_velocity),
        query.cells,
        weights=query.weights,
        shortest=query.shortest,
        longest=query.longest,
        thresholds=query.wanted * _OVERSHOOT,
        tolerance=tolerance,
        multipliers=True,
    )
    routes, legs, _ = query.legs.shape
    costates = result.costates.reshape(routes, legs, query.cells + 1, 3)
    return Hint(result.meshes, costates, result.closures, _cuts(query.legs, result, tolerance))


def _cuts(legs: np.ndarray, result: Result, tolerance: float) -> np.ndarray:
    """Return a duration at which to split each route's most stretched leg, as `stretch.split` does, and 0 elsewhere."""
    lengths = np.linalg.norm(legs, axis=2)
    flown = result.mean_speeds * result.durations
    stretch = np.divide(flown, lengths, out=np.ones_like(flown), where=lengths > 0).clip(min=1)
    is_greatest = stretch == stretch.max(axis=1, keepdims=True)
    is_real = stretch > 1 + tolerance**0.5  # less may only mean that the solver stopped early
    return np.where(is_greatest & is_real, result.durations / stretch**0.5, 0)
