"""Hints for the checker, from the outer program. Nothing here is trusted: a mistake can only fail to confirm."""

import numpy as np

from dvop_lib.model.vehicle import Vehicle
from dvop_planner.flight.cone.limits import Conditions
from dvop_planner.flight.cone.solver import SEARCH_TOLERANCE, solve_programs
from dvop_planner.proof.checker import Hint, Query

_FINE_CELLS, _FINE_TOLERANCE = 12, 1e-10  # a mesh this fine may have to match a stated bound to nine digits
_ROOM = 1 + 5e-10  # for the checker's margin


def propose(vehicle: Vehicle, query: Query) -> Hint:
    """The program's multipliers, and a cut in the range of its most stretched leg."""
    tolerance = SEARCH_TOLERANCE if query.cells < _FINE_CELLS else _FINE_TOLERANCE
    result = solve_programs(
        query.legs,
        Conditions(vehicle, query.start_velocity, query.end_velocity),
        query.cells,
        weights=query.weights,
        shortest=query.shortest,
        longest=query.longest,
        thresholds=query.wanted * _ROOM,
        tolerance=tolerance,
        multipliers=True,
    )
    lengths, flown = np.linalg.norm(query.legs, axis=2), result.mean_speeds * result.durations
    stretch = np.maximum(np.divide(flown, lengths, out=np.ones_like(flown), where=lengths > 0), 1)
    worst = (stretch == stretch.max(axis=1, keepdims=True)) & (stretch > 1 + tolerance**0.5)  # not just unconverged
    costates = result.costates.reshape(*lengths.shape, query.cells + 1, 3)
    return Hint(result.meshes, costates, result.closures, np.where(worst, result.durations / stretch**0.5, 0))
