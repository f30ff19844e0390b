"""The heuristic `fast`: a plan first, then better ones, until the runs are done or the time is up (docs/fast.md).

A *route* has one or more sorties, and the search is the same for any number:

1. `required` finds sorties through the required targets.
2. `construction` adds other targets by short annealing runs. From then on there is always a flown best.
3. `heuristic` anneals at length on estimated times, and `evaluation` lets the cone programs pick among the routes met.
4. `insertion` searches short routes without the estimate, and `construction` uses any sortie that is spare.
"""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints.reach import least_times_alone, tabulate_ways
from dvop_planner.constraints.trajectories import FEW_VISITS, TrajectorySolver, has_zones_or_corridor
from dvop_planner.fast.construction import Construction
from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.evaluation import Evaluator
from dvop_planner.fast.first_use import compile_side_by_side
from dvop_planner.fast.heuristic import Heuristic
from dvop_planner.fast.insertion import grow_by_insertion
from dvop_planner.fast.pool import Sequences
from dvop_planner.fast.repair import Sorties, renumbered, route_of, targets_of
from dvop_planner.fast.required import through_required
from dvop_planner.fast.schedule import RUNS
from dvop_planner.flight.levelling import moves_within_altitude_bounds
from dvop_planner.flight.stretch import FULL, Effort
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.candidates import find_candidates
from dvop_planner.preprocessing.required import required_targets
from dvop_planner.runtime.threads import using_threads

_MIDDLING_SIZES = range(21, 81)  # get twice the runs, since they are still cheap and their outcomes differ most
_MIDDLING_SIZES_OF_SORTIES = range(21, 151)  # get three times the runs, since their outcomes differ more still

# Under a time limit, the tables of neighbours and of ways get only these shares of it.
_PAIRS_PER_SECOND = 2e7  # a tenth of the pairs of targets that a search for neighbours goes through in a second
_QUICKLY_TABULATED = 200  # targets, whose neighbours take no time to speak of
_WAYS_SHARE = 0.25
_FEWEST_CONSIDERED = 16  # targets, however short the limit

_POLISHED_CELLS = 20_000  # of the final trajectory
_POLISHED_CELLS_A_LEG = (
    108  # where an end moves between floor and ceiling: finer meshes are slow there, and gain little
)
_LONG_ROUTE = 100  # visits; such a route is not flown again on the first mesh, which is slow and seldom enough
_USUAL_ROUNDS = 4  # of via-points, which share those cells
_CELLS_PER_SECOND = 2_500  # of time left; few enough that no single solve overruns the limit by much


class Request(NamedTuple):
    """What is asked of a search, besides its problem."""

    sorties: int  # at most
    deadline: Deadline
    seed: int
    runs: int | None  # None for as many as the deadline allows
    base: Sorties = ()  # which visit the required targets
    warm_start: tuple[int, ...] = ()
    is_replan: bool = False  # the warm start is then known to be good, and takes the place of a first plan


def search(
    problem: Problem,
    stopping: StoppingCriterion,
    seed: int,
    warm_start: tuple[int, ...] = (),
    threads: int = 1,
    is_replan: bool = False,
    has_plan: bool = False,
) -> Solution | None:
    """Return the best solution found, or None if not even the direct trajectory fits.

    `is_replan` is that of `Request`. If the caller `has_plan` to fall back on, the time limit has no exceptions.
    """
    candidates = find_candidates(problem)
    compile_side_by_side()
    deadline = Deadline(stopping, stopping.time_limit)
    if has_plan:
        deadline = deadline._replace(grace=0.0)
    sequence = candidates.of_targets(warm_start)
    runs = usual_runs(candidates.problem, 1, deadline)
    with using_threads(threads):
        base = through_required(candidates, 1, deadline if has_plan else deadline.lifted(), seed, sequence)
        found = best_sorties(candidates.problem, Request(1, deadline, seed, runs, base, sequence, is_replan))
    return candidates.restored(polished(candidates.problem, found[0], deadline)) if found else None


def usual_runs(problem: Problem, sorties: int, deadline: Deadline) -> int | None:
    """Return how many annealing runs to make, or None if the time limit decides."""
    if deadline.is_set:
        return None
    size = len(problem.targets)
    if sorties > 1 and size in _MIDDLING_SIZES_OF_SORTIES:
        return 3 * RUNS
    return 2 * RUNS if size in _MIDDLING_SIZES else RUNS


def best_sorties(problem: Problem, request: Request) -> Sorties:
    """Return the sorties with the most reward found, or none if nothing fits."""
    considered = _targets_to_consider(problem, [*targets_of(request.base), *request.warm_start], request.deadline)
    if len(considered) == len(problem.targets):
        return _search(problem, request)
    numbers = {target: number for number, target in enumerate(considered)}
    warm_start = tuple(numbers[target] for target in request.warm_start)
    request = request._replace(base=renumbered(request.base, numbers), warm_start=warm_start)
    return renumbered(_search(problem.with_targets(considered), request), considered)


def _targets_to_consider(problem: Problem, first: list[int], deadline: Deadline) -> list[int]:
    """Return as many targets as there is time to tabulate: `first`, and then those of most reward for their time."""
    if not deadline.is_set:
        return list(range(len(problem.targets)))
    rates = np.array(problem.rewards) / np.maximum(least_times_alone(problem), 1e-9)
    targets = list(dict.fromkeys([*first, *np.argsort(-rates, kind="stable").tolist()]))
    fewest = len(set(first)) + _FEWEST_CONSIDERED
    affordable = int(math.sqrt(_PAIRS_PER_SECOND * max(deadline.seconds_left(), 0)))
    targets = targets[: max(affordable, fewest, _QUICKLY_TABULATED)]
    ways_deadline = deadline.after(_WAYS_SHARE)
    return targets[: tabulate_ways(problem, targets, lambda done: done >= fewest and ways_deadline.has_passed())]


def _search(problem: Problem, request: Request) -> Sorties:
    """Build a first plan, improve it by annealing and insertion, and fill any unused sorties."""
    count, deadline, seed, runs, base, warm_start, is_replan = request
    construction = Construction(problem, seed)
    evaluator = Evaluator(problem, count, deadline)
    warm_route: Sequences = ()
    if warm_start:
        warm_route = (tuple(dict.fromkeys(chain(warm_start, required_targets(problem)))),)

    if warm_route and is_replan:
        evaluator.begin_with_route(warm_route)
    if not evaluator.visits:
        began = deadline.stopping.seconds
        first_plan = construction.with_more_targets(base, count, deadline)
        evaluator.begin_with_plan(first_plan, deadline.stopping.seconds - began)
        if not first_plan and not evaluator.try_direct_flight():
            return ()
    if warm_route and not is_replan:
        evaluator.try_sequence(warm_route[0], FULL.cells, deadline.with_grace())
        evaluator.repair(warm_route)

    heuristic = Heuristic(problem, evaluator, seed, runs, route_of(base), warm_route)
    halfway = evaluator.deadline.after(0.5)
    heuristic.run(until=lambda: halfway.is_set and (heuristic.runs_done >= RUNS or halfway.has_passed()))
    if count == 1:
        grow_by_insertion(problem, evaluator)
    heuristic.run()  # for the rest of a time limit
    return construction.with_more_sorties(evaluator.best, count, deadline)


def polished(problem: Problem, found: Solution, deadline: Deadline, sorties: int = 1) -> Solution:
    """Fly the route again on a finer mesh, and keep the faster trajectory. The work is divided by `sorties`."""
    cells = int(min(_POLISHED_CELLS, _CELLS_PER_SECOND * deadline.seconds_left()) / sorties)
    if has_zones_or_corridor(problem):
        cells //= _USUAL_ROUNDS
    if moves_within_altitude_bounds(problem):
        cells = min(cells, _POLISHED_CELLS_A_LEG * (len(found.sequence) + 1))
    if cells <= len(found.trajectory.durations):
        return found
    effort = Effort(cells, deadline.has_passed, splits=len(found.sequence) <= FEW_VISITS)
    if len(found.sequence) > _LONG_ROUTE:
        effort = effort._replace(coarsest=3 * effort.coarsest)
    trajectory = TrajectorySolver(problem).within_budget(found.sequence, effort=effort).trajectory
    if trajectory and trajectory.duration < found.trajectory.duration:
        return found._replace(trajectory=trajectory)
    return found
