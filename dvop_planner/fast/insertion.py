"""A search of short routes on the cone programs alone, for the problems on which the estimate fails.

It fails where the end velocities or the vertical limits take most of a short budget, and on a few short legs with
stops, zones or a corridor.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.evaluation import Evaluator
from dvop_planner.flight.levelling import has_moving_end
from dvop_planner.flight.sections import route_bounds
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.required import required_targets

_MOST_VISITS = 8
_WIDTH = 32  # routes of each length that are extended
_MOST_CANDIDATES = 2_000  # of each length
_BOUNDED_AT_ONCE = 256  # between looks at the clock
_BEAM_CELLS = 4  # a leg
_SCREENING_CELLS = 8
_FLOWN_CELLS = 108  # a leg, at most
_MOST_FAILURES = 16  # routes that are flown in vain

Bounds = dict[tuple[int, ...], float]  # of routes that may fit the budget


def grow_by_insertion(problem: Problem, evaluator: Evaluator) -> None:
    """If the best route is short and the estimate is suspect, fly the routes that a beam search finds.

    The shortest are flown first. They are the likeliest to fit, since a bound does not see all that slows a trajectory.
    """
    is_suspect = evaluator.distrusts_estimate or problem.constraints or has_moving_end(problem)
    if evaluator.has_everything or evaluator.visits >= _MOST_VISITS or not is_suspect:
        return
    solver = evaluator.solver
    deadline = evaluator.deadline
    required = set(required_targets(problem))
    richer = [
        route
        for route in _beam_search(problem, deadline)
        if problem.reward_of(route) > evaluator.reward and required.issubset(route) and solver.ends_suit_corridor(route)
    ]
    through_detours = partial(solver.least_times, cells=_SCREENING_CELLS, stop=deadline.has_passed)
    bounds = _bounded(problem, richer, through_detours, deadline)

    tried: set[frozenset[int]] = set()
    failures = 0
    for route in sorted(bounds, key=bounds.__getitem__):
        if failures == _MOST_FAILURES or deadline.has_passed():
            return
        reward = problem.reward_of(route)
        if reward > evaluator.reward and frozenset(route) not in tried:
            tried.add(frozenset(route))
            evaluator.try_sequence(route, _FLOWN_CELLS * (len(route) + 1), deadline)
            failures += evaluator.reward < reward


def _beam_search(problem: Problem, deadline: Deadline) -> Bounds:
    """Insert each target at each place, and go on from the best routes. Required targets are inserted first."""
    required = set(required_targets(problem))
    bounds: Bounds = {}
    beam: list[tuple[int, ...]] = [()]
    while beam and len(beam[0]) < _MOST_VISITS:
        targets = required if len(beam[0]) < len(required) else set(range(len(problem.targets)))
        longer = _bounded(
            problem, _insertions(beam, targets), partial(route_bounds, problem, cells=_BEAM_CELLS), deadline
        )
        rates = {route: problem.reward_of(route) / (bound + 1e-9) for route, bound in longer.items()}
        beam = sorted(rates, key=rates.__getitem__, reverse=True)[:_WIDTH]
        bounds |= longer
    return bounds


def _bounded(
    problem: Problem, routes: list[tuple[int, ...]], least_times: Callable[..., np.ndarray], deadline: Deadline
) -> Bounds:
    budget = problem.budget or math.inf
    bounds: Bounds = {}
    for first in range(0, len(routes), _BOUNDED_AT_ONCE):
        if deadline.has_passed():
            return {}
        batch = routes[first : first + _BOUNDED_AT_ONCE]
        times = least_times(batch, threshold=budget).tolist()
        bounds |= {route: time for route, time in zip(batch, times, strict=True) if time <= budget}
    return bounds


def _insertions(beam: list[tuple[int, ...]], targets: set[int]) -> list[tuple[int, ...]]:
    """Return the routes with one more of the targets, those from the best of the beam first."""
    longer: dict[tuple[int, ...], None] = {}
    for route in beam:
        for target in sorted(targets - set(route)):
            longer |= {(*route[:place], target, *route[place:]): None for place in range(len(route) + 1)}
        if len(longer) >= _MOST_CANDIDATES:
            break
    return list(longer)
