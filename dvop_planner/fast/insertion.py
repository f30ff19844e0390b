"""A search of short routes on the cone programs alone, for the problems on which the estimate fails.

It fails where the end velocities or the vertical limits take most of a short budget, and on a few short legs with
stops, zones or a corridor.
"""

import math

from dvop_planner.fast.evaluation import Evaluator
from dvop_planner.flight.levelling import moves_within_altitude_bounds
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.required import required_targets

_MOST_VISITS = 8
_WIDTH = 32  # routes of each length that are extended
_MOST_CANDIDATES = 2_000  # of each length
_BOUNDED_AT_ONCE = 128  # between looks at the clock
_CELLS = 6  # a leg
_FLOWN_CELLS = 108  # a leg, at most
_MOST_FAILURES = 16  # routes that are flown in vain


def grow_by_insertion(problem: Problem, evaluator: Evaluator) -> None:
    """If the best route is short and the estimate is suspect, fly the routes that a beam search finds.

    The shortest are flown first. They are the likeliest to fit, since a bound does not see all that slows a trajectory.
    """
    is_suspect = evaluator.distrusts_estimate or problem.constraints or moves_within_altitude_bounds(problem)
    if evaluator.has_everything or evaluator.visits >= _MOST_VISITS or not is_suspect:
        return
    bounds = _beam_search(problem, evaluator)
    required = set(required_targets(problem))
    tried: set[frozenset[int]] = set()
    failures = 0
    for route in sorted(bounds, key=bounds.__getitem__):
        if failures == _MOST_FAILURES or evaluator.deadline.has_passed():
            return
        reward = problem.reward_of(route)
        is_new = reward > evaluator.reward and frozenset(route) not in tried
        if is_new and required.issubset(route) and evaluator.solver.ends_suit_corridor(route):
            tried.add(frozenset(route))
            evaluator.try_sequence(route, _FLOWN_CELLS * (len(route) + 1), evaluator.deadline)
            failures += evaluator.reward < reward


def _beam_search(problem: Problem, evaluator: Evaluator) -> dict[tuple[int, ...], float]:
    """Insert each target at each place, and go on from the best routes. Return the bounds that fit the budget."""
    budget = problem.budget or math.inf
    is_required = problem.required or [False] * len(problem.targets)
    bounds: dict[tuple[int, ...], float] = {}

    def promise(route: tuple[int, ...]) -> tuple[int, float]:
        return sum(is_required[i] for i in route), problem.reward_of(route) / (bounds[route] + 1e-9)

    beam: list[tuple[int, ...]] = [()]
    while beam and len(beam[0]) < _MOST_VISITS:
        candidates = _insertions(beam, len(problem.targets))
        for first in range(0, len(candidates), _BOUNDED_AT_ONCE):
            if evaluator.deadline.has_passed():
                return {}
            routes = candidates[first : first + _BOUNDED_AT_ONCE]
            times = evaluator.solver.least_times(routes, _CELLS, evaluator.deadline.has_passed, budget).tolist()
            bounds |= {route: time for route, time in zip(routes, times, strict=True) if time <= budget}
        beam = sorted(filter(bounds.__contains__, candidates), key=promise, reverse=True)[:_WIDTH]
    return bounds


def _insertions(beam: list[tuple[int, ...]], targets: int) -> list[tuple[int, ...]]:
    """Return the routes with one more target, those from the best of the beam first."""
    longer: dict[tuple[int, ...], None] = {}
    for route in beam:
        for target in sorted(set(range(targets)) - set(route)):
            longer |= {(*route[:place], target, *route[place:]): None for place in range(len(route) + 1)}
        if len(longer) >= _MOST_CANDIDATES:
            break
    return list(longer)
