"""A search of short routes on the cone programs alone, for the problems on which the estimate fails.

It fails where the end velocities, or the vertical limits, take most of a short budget; and on the few
short legs of a small job.
"""

from collections.abc import Callable

import numpy as np

from dvop_planner.fast.review import Reviewer
from dvop_planner.flight.levelling import moves_between_walls
from dvop_planner.flight.sections import route_bounds
from dvop_planner.flight.stretch import Effort
from dvop_planner.model.problem import Problem

_MOST_VISITS = 8
_WIDTH = 32  # routes of each length that are extended
_MOST_CANDIDATES = 2_000  # of each length
_CELLS = 6  # a leg
_MOST_FLOWN = 24
_FLOWN_CELLS = 108  # a leg, at most


def grow_by_insertion(problem: Problem, reviewer: Reviewer, base: tuple[int, ...], stop: Callable[[], bool]) -> None:
    """A beam search from `base`: insert each site at each place, and keep the routes whose lower bound fits.

    It runs only if the best route is short, and the estimate is suspect.
    """
    is_suspect = reviewer.distrusts_estimate or problem.job or moves_between_walls(problem)
    if reviewer.has_everything or reviewer.visits >= _MOST_VISITS or not is_suspect:
        return
    budget = problem.budget or np.inf
    beam = [base]
    promising: dict[tuple[int, ...], float] = {}
    while beam and len(beam[0]) < _MOST_VISITS and not stop():
        candidates = _insertions(beam, len(problem.targets))
        bounds = dict(zip(candidates, route_bounds(problem, candidates, _CELLS, budget).tolist(), strict=True))
        fitting = {route: bound for route, bound in bounds.items() if bound <= budget}
        promising |= {route: bound for route, bound in fitting.items() if problem.reward_of(route) > reviewer.reward}
        beam = sorted(fitting, key=lambda route: -problem.reward_of(route) / (fitting[route] + 1e-9))[:_WIDTH]

    for route in sorted(promising, key=lambda route: (-problem.reward_of(route), promising[route]))[:_MOST_FLOWN]:
        if problem.reward_of(route) > reviewer.reward and not stop():
            reviewer.try_route((route,), Effort(_FLOWN_CELLS * (len(route) + 1), stop))


def _insertions(beam: list[tuple[int, ...]], sites: int) -> list[tuple[int, ...]]:
    """The routes with one more site, those from the best of the beam first."""
    longer: dict[tuple[int, ...], None] = {}
    for route in beam:
        for site in sorted(set(range(sites)) - set(route)):
            longer |= {(*route[:place], site, *route[place:]): None for place in range(len(route) + 1)}
        if len(longer) >= _MOST_CANDIDATES:
            break
    return list(longer)
