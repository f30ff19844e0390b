"""Plan several flights of one vehicle together, with no target twice (docs/jobs.md)."""

from contextlib import closing
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Literal

from dvop_lib.interrupts import plain_interrupts
from dvop_lib.model.errors import InputError
from dvop_lib.model.plan import Plan, Solution
from dvop_lib.model.problem import Problem
from dvop_lib.solve import METHODS, check_options, make_plan

if TYPE_CHECKING:
    from dvop_lib.watch import Watch
    from dvop_planner.sites import Sites

MOST_SORTIES = 100


@plain_interrupts()
def solve_sorties(
    problem: Problem,
    count: int | Literal["all"],
    method: str = "fast",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int = 1,
) -> list[Plan]:
    """Plan up to `count` flights from start to end, each within the budget, for the most reward in all.

    With "all", visit every target that can be reached, in as few flights as the search finds. Flights that would be
    empty are left out, but there is always one. Each plan's problem lists every target, and requires only its own.
    The flights are not kept apart in time or space.
    """
    _check_count(count)
    if method != "fast" and method in METHODS:
        raise InputError(f"{method} plans a single flight; only the method fast plans sorties")
    check_options(problem, method, seed, time_limit, None, None, threads)
    from dvop_lib.watch import Watch  # late, like the others below, since they load the compiler
    from dvop_planner.fast.search import polished
    from dvop_planner.threads import using_threads

    with closing(Watch(time_limit)) as watch, using_threads(int(threads)):
        sites, flights = (
            _cover(problem, watch, int(seed)) if count == "all" else _collect(problem, int(count), watch, int(seed))
        )
        solutions = []
        for flight in flights:
            solutions.append(sites.restored(polished(sites.problem, flight, watch, len(flights))))
            sites = sites.without_targets_at_the_ends()
    plans = [make_plan(_requiring_its_own(problem, found), method, int(seed), found, watch) for found in solutions]
    return [replace(plan, cpu_seconds=watch.cpu_seconds / len(plans)) for plan in plans]


def why_out_of_reach(problem: Problem) -> dict[int, str]:
    """Return a phrase for each target that no flight visits, even alone: it is barred, or too far for the budget."""
    from dvop_planner.jobs.flights import Flights, may_need_other_targets
    from dvop_planner.jobs.reach import least_times_alone, why_barred
    from dvop_planner.jobs.takeoff import airborne

    reasons = why_barred(problem)
    aloft = airborne(problem)
    flights = Flights(aloft)
    which_flight = "a flight of its own" if may_need_other_targets(problem) else "any one flight"
    for target, least_time in enumerate(least_times_alone(aloft)):
        is_hopeless = aloft.budget is not None and least_time > aloft.budget
        if target not in reasons and (is_hopeless or not flights.alone(target)):
            reasons[target] = f"out of reach of {which_flight}"
    return dict(sorted(reasons.items()))


def _check_count(count: object) -> None:
    is_in_range = isinstance(count, Integral) and not isinstance(count, bool) and 1 <= int(count) <= MOST_SORTIES
    if not is_in_range and not (isinstance(count, str) and count == "all"):
        raise InputError(f"sorties must be a whole number from 1 to {MOST_SORTIES}, or all, not {count!r}")


def _collect(problem: Problem, count: int, watch: "Watch", seed: int) -> tuple["Sites", tuple[Solution, ...]]:
    from dvop_planner.fast.search import best_flights, through_required, usual_coolings
    from dvop_planner.jobs.flights import may_need_other_targets
    from dvop_planner.sites import find_sites

    sites = find_sites(problem)
    if count > 1 and not may_need_other_targets(problem):  # or a spare flight would keep a site that does not fit
        too_far = why_out_of_reach(problem)
        rewards = [0.0 if i in too_far else reward for i, reward in enumerate(problem.rewards)]
        sites = find_sites(problem.replace(rewards=rewards))._replace(original=problem)
    count = max(min(count, len(sites.problem.targets)), 1)
    base = through_required(sites, count, watch, seed)
    flights = best_flights(sites.problem, count, base, watch, seed, usual_coolings(sites.problem, count, watch))
    return sites, flights or _direct(sites)


def _cover(problem: Problem, watch: "Watch", seed: int) -> tuple["Sites", tuple[Solution, ...]]:
    from dvop_planner.fast.covering import fewest_flights
    from dvop_planner.jobs.reach import check_required, why_barred
    from dvop_planner.required import RequiredError, cannot_fit, only_required, required_sites
    from dvop_planner.sites import find_sites

    check_required(problem, why_barred(problem))
    out_of_reach = why_out_of_reach(problem)
    if missed := set(required_sites(problem)) & set(out_of_reach):
        too_far = problem.replace(required=[i in missed for i in range(len(problem.targets))])
        alone = only_required(find_sites(too_far).problem)
        raise RequiredError(too_far, 1, is_proved=bool(alone.targets) and cannot_fit(alone, MOST_SORTIES))
    rewards = [i not in out_of_reach for i in range(len(problem.targets))]
    sites = find_sites(problem.replace(rewards=list(map(float, rewards)), required=None))._replace(original=problem)
    if not sites.problem.targets:
        return sites, _direct(sites)
    return sites, fewest_flights(sites.problem.replace(rewards=None), MOST_SORTIES, watch, seed)


def _direct(sites: "Sites") -> tuple[Solution, ...]:
    """Return the flight that visits no site, or raise `OutOfReachError` with the time that it needs from the ground."""
    from dvop_planner.jobs.flights import direct_flight

    direct_flight(sites.original)
    return (Solution((), direct_flight(sites.problem)),)


def _requiring_its_own(problem: Problem, found: Solution) -> Problem:
    own = set(found.sequence)
    required = problem.required and [is_required and i in own for i, is_required in enumerate(problem.required)]
    return problem.replace(required=required)
