"""Anneal on estimated times, and let the cone program pick among the routes that are met (docs/fast.md).

A *route* has one or more flights, and the search is the same for any number. It first fits the required sites alone,
and then adds others for the most reward.
"""

import math
import sys
from collections.abc import Iterable, Sequence
from itertools import chain

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints.flights import Flights, has_ground_rules, may_need_other_targets
from dvop_planner.fast.coolings import Heuristic
from dvop_planner.fast.first_use import compile_side_by_side
from dvop_planner.fast.insertion import grow_by_insertion
from dvop_planner.fast.pool import Sequences
from dvop_planner.fast.schedule import COOLINGS
from dvop_planner.flight.levelling import moves_between_walls
from dvop_planner.flight.stretch import Effort
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.candidates import Candidates, find_candidates, with_targets
from dvop_planner.preprocessing.required import RequiredError, cannot_fit, only_required, required_targets
from dvop_planner.runtime.threads import using_threads

_MIDDLING_SIZES = range(21, 81)  # get twice the coolings, since they are still cheap and their outcomes differ most
_MIDDLING_SIZES_OF_SORTIES = range(21, 151)  # get three times the coolings, since their outcomes differ more still
_SPARE_COOLINGS = 3  # for a flight that the joint search left unused
_FEW_SITES = 50  # among which such flights are planned so quickly that a time limit allows it
_POLISHED_CELLS = 20_000  # of the final flight
_POLISHED_CELLS_A_LEG = 108  # where an end moves between walls: finer meshes are slow there, and gain little
_LONG_ROUTE = 100  # visits; such a flight is not flown again on the first mesh, which is slow and seldom enough
_USUAL_ROUNDS = 4  # of pins, which share those cells
_CELLS_PER_SECOND = 4_000  # of time left; few enough that no single solve overruns the limit by much


def search(
    problem: Problem, stopping: StoppingCriterion, seed: int, warm_start: tuple[int, ...] = (), threads: int = 1
) -> Solution | None:
    """The best flight found, or None if not even the direct one fits."""
    sites = find_candidates(problem)
    compile_side_by_side()
    with using_threads(threads):
        base = through_required(sites, 1, stopping, seed)
        coolings = usual_coolings(sites.problem, 1, stopping)
        found = best_flights(sites.problem, 1, base, stopping, seed, coolings, sites.of_targets(warm_start))
    return sites.restored(polished(sites.problem, found[0], stopping)) if found else None


def usual_coolings(problem: Problem, flights: int, stopping: StoppingCriterion) -> int:
    """A fixed number or, given a time limit, as many as it allows."""
    if stopping.time_limit < math.inf:
        return sys.maxsize
    size = len(problem.targets)
    if flights > 1 and size in _MIDDLING_SIZES_OF_SORTIES:
        return 3 * COOLINGS
    return 2 * COOLINGS if size in _MIDDLING_SIZES else COOLINGS


def best_flights(
    problem: Problem,
    flights: int,
    base: tuple[Solution, ...],
    stopping: StoppingCriterion,
    seed: int,
    coolings: int,
    warm_start: tuple[int, ...] = (),
    time_share: float = 1,
) -> tuple[Solution, ...]:
    """Up to so many flights, with the required sites of `base` and the most reward found; none if nothing fits."""
    heuristic = Heuristic(problem, flights, base, stopping, seed, time_share * stopping.time_limit)
    reviewer = heuristic.reviewer
    if not base and not reviewer.try_direct_flight():
        return ()
    warm_route: Sequences = ()
    if warm_start:
        warm_route = (tuple(dict.fromkeys(chain(warm_start, required_targets(problem)))),)
        reviewer.try_route(warm_route)
    heuristic.run(coolings, warm_route)
    if flights == 1:
        grow_by_insertion(problem, reviewer, base[0].sequence if base else (), stop=lambda: stopping.expired)
        return reviewer.best
    is_late = stopping.expired and len(problem.targets) > _FEW_SITES
    return reviewer.best if is_late else _with_spare_flights_used(problem, reviewer.best, flights, stopping, seed)


def _with_spare_flights_used(
    problem: Problem, found: tuple[Solution, ...], flights: int, stopping: StoppingCriterion, seed: int
) -> tuple[Solution, ...]:
    """While flights are unused and sites are left over, plan one more flight among those."""
    used = [flight for flight in found if flight.sequence]
    while len(used) < flights and (left_over := sites_left_over(problem, used)):
        rest = with_targets(problem, left_over)
        further = _briefly(rest, 1, stopping, seed, _SPARE_COOLINGS)
        if not further:
            break
        used += _renumbered(further, left_over)
    return tuple(used) or found


def sites_left_over(problem: Problem, found: Iterable[Solution]) -> list[int]:
    return sorted(set(range(len(problem.targets))) - {site for flight in found for site in flight.sequence})


def _briefly(
    problem: Problem, flights: int, stopping: StoppingCriterion, seed: int, coolings: int
) -> tuple[Solution, ...]:
    """A search that ends as soon as it has every site, and that no time limit cuts short."""
    heuristic = Heuristic(problem, flights, (), stopping, seed, deadline=math.inf)
    reviewer = heuristic.reviewer
    heuristic.run(coolings, until=lambda _: reviewer.has_everything)
    if flights > 1:
        return _with_spare_flights_used(problem, reviewer.best, flights, stopping, seed)
    grow_by_insertion(problem, reviewer, (), stop=lambda: stopping.interrupted)
    return reviewer.best


def _renumbered(found: tuple[Solution, ...], numbers: Sequence[int]) -> tuple[Solution, ...]:
    return tuple(flight._replace(sequence=tuple(numbers[i] for i in flight.sequence)) for flight in found)


def through_required(sites: Candidates, flights: int, stopping: StoppingCriterion, seed: int) -> tuple[Solution, ...]:
    """Up to so many flights through the required sites alone. Raises `RequiredError` if none are found.

    Without these there is no plan at all, so no time limit cuts them short.
    """
    if not (required := required_targets(sites.problem)):
        return ()
    problem = only_required(sites.problem)
    if cannot_fit(problem, flights):
        raise RequiredError(sites.original, flights, is_proved=True)
    found = _renumbered(_briefly(problem, flights, stopping, seed, 2 * COOLINGS), required)

    def has_all(found: tuple[Solution, ...]) -> bool:
        return set(required).isdisjoint(sites_left_over(sites.problem, found))

    if not has_all(found) and may_need_other_targets(problem):
        flags = sites.problem.required or ()
        rewards = [1.0 if is_required else 0.5 / len(flags) for is_required in flags]  # the others only help
        found = _briefly(sites.problem.replace(rewards=rewards, required=None), flights, stopping, seed, 2 * COOLINGS)
    if not has_all(found):
        raise RequiredError(sites.original, flights, is_proved=False)
    return found


def polished(problem: Problem, found: Solution, stopping: StoppingCriterion, flights: int = 1) -> Solution:
    """The same flight on a finer mesh, if there is time. It is one of `flights` that share the effort."""
    cells = int(min(_POLISHED_CELLS, _CELLS_PER_SECOND * (stopping.time_limit - stopping.seconds)) / flights)
    if has_ground_rules(problem):
        cells //= _USUAL_ROUNDS
    if moves_between_walls(problem):
        cells = min(cells, _POLISHED_CELLS_A_LEG * (len(found.sequence) + 1))
    if cells > len(found.trajectory.durations) and not stopping.expired:
        effort = Effort(cells, lambda: stopping.expired)
        if len(found.sequence) > _LONG_ROUTE:
            effort = effort._replace(coarsest=3 * effort.coarsest)
        flight = Flights(problem).within_budget(found.sequence, effort=effort).flight
        if flight and flight.duration < found.trajectory.duration:
            return found._replace(trajectory=flight)
    return found
