"""The search for several flights, from the original problem to its solutions."""

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints.flights import direct_flight, may_need_other_targets
from dvop_planner.fast.covering import fewest_flights
from dvop_planner.fast.search import best_flights, polished, through_required, usual_coolings
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.candidates import Candidates, find_candidates, why_out_of_reach
from dvop_planner.preprocessing.required import RequiredError, cannot_fit, only_required, required_targets
from dvop_planner.runtime.threads import side_by_side


def search_sorties(problem: Problem, count: int, stopping: StoppingCriterion, seed: int) -> list[Solution]:
    """Up to so many flights, for the most reward."""
    # A site that does not fit alone would otherwise stay in a spare flight, and spoil every route.
    too_far = why_out_of_reach(problem) if count > 1 and not may_need_other_targets(problem) else {}
    sites = _sites_with(problem, [0.0 if i in too_far else reward for i, reward in enumerate(problem.rewards)])
    count = max(min(count, len(sites.problem.targets)), 1)
    base = through_required(sites, count, stopping, seed)
    coolings = usual_coolings(sites.problem, count, stopping)
    return _restored(sites, best_flights(sites.problem, count, base, stopping, seed, coolings), stopping)


def search_all(problem: Problem, most: int, stopping: StoppingCriterion, seed: int) -> list[Solution]:
    """The fewest flights found that visit every target in reach, whatever its reward."""
    too_far = why_out_of_reach(problem)
    targets = range(len(problem.targets))
    if missed := set(required_targets(problem)) & set(too_far):
        blamed = find_candidates(problem.replace(required=[i in missed for i in targets]))
        is_proved = bool(blamed.problem.required) and cannot_fit(only_required(blamed.problem), most)
        raise RequiredError(blamed.original, 1, is_proved)
    sites = _sites_with(problem, [0.0 if i in too_far else 1.0 for i in targets])
    equal_sites = sites.problem.replace(rewards=None, required=None)
    return _restored(sites, fewest_flights(equal_sites, most, stopping, seed) if equal_sites.targets else (), stopping)


def _sites_with(problem: Problem, rewards: list[float]) -> Candidates:
    return find_candidates(problem.replace(rewards=rewards))._replace(original=problem)


def _restored(sites: Candidates, flights: tuple[Solution, ...], stopping: StoppingCriterion) -> list[Solution]:
    """The first flight gets the targets at the start and the end. With no flights, it is the direct one."""
    if not flights:
        direct_flight(sites.original)  # raises if it does not fit, with the time that it needs from the ground
        flights = (Solution((), direct_flight(sites.problem)),)
    first, *others = side_by_side(lambda flight: polished(sites.problem, flight, stopping, len(flights)), flights)
    return [sites.restored(first), *map(sites.without_targets_at_the_ends().restored, others)]
