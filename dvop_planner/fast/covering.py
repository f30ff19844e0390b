"""Visit every site, in as few flights as the search can: add flights until all fit, and then try with one fewer."""

import math

from dvop_lib.model.errors import InputError
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints.flights import Flights
from dvop_planner.fast.coolings import Heuristic
from dvop_planner.fast.search import sites_left_over, usual_coolings
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem

_HOPELESS = 0.25  # of a flight's sites; if so many are left over after the first coolings, later ones will not fit them
_FIRST_COOLINGS = 3


def fewest_flights(problem: Problem, most: int, stopping: StoppingCriterion, seed: int) -> tuple[Solution, ...]:
    """The problem's sites have the reward 1, and each fits a flight of its own."""
    best = _enough_flights(problem, most, stopping, seed)
    while len(best) > 1 and (fewer := _one_fewer(problem, best, stopping, seed)):
        best = fewer
    return best


def _enough_flights(problem: Problem, most: int, stopping: StoppingCriterion, seed: int) -> tuple[Solution, ...]:
    """One cooling for each count, which rises in proportion to the sites left over. No time limit cuts this short."""
    size = len(problem.targets)
    count = min(1 + int(sum(problem.holds or ()) / (problem.budget or math.inf)), most)
    while True:
        heuristic = Heuristic(problem, count, (), stopping, seed, deadline=math.inf)
        heuristic.run(coolings=1)
        found = heuristic.reviewer.best
        left_over = sites_left_over(problem, found)
        next_count = min(max(math.ceil(count * size / max(size - len(left_over), count)), count + 1), most)
        if len(found) + len(left_over) <= next_count:
            return found + _alone(problem, left_over)
        if count == most:
            raise InputError(
                f"found no way to visit all {size:,} targets in {most} sorties, which is the limit; "
                "raise the budget, or divide the site"
            )
        count = next_count


def _alone(problem: Problem, sites: list[int]) -> tuple[Solution, ...]:
    flights = Flights(problem)
    return tuple(Solution((i,), flight) for i in sites if (flight := flights.alone(i)))


def _one_fewer(
    problem: Problem, best: tuple[Solution, ...], stopping: StoppingCriterion, seed: int
) -> tuple[Solution, ...]:
    """Begin with all but the flight of the fewest sites. Returns no flights unless they visit every site."""
    _, *kept = sorted((flight.sequence for flight in best), key=len)
    heuristic = Heuristic(problem, len(kept), (), stopping, seed, stopping.time_limit)
    reviewer = heuristic.reviewer
    size = len(problem.targets)

    def is_decided(coolings: int) -> bool:
        is_hopeless = size - reviewer.visits > max(_HOPELESS * size / len(kept), 2)
        return reviewer.has_everything or (is_hopeless and coolings >= _FIRST_COOLINGS)

    heuristic.run(usual_coolings(problem, len(kept), stopping), tuple(kept), until=is_decided)
    return reviewer.best if reviewer.has_everything else ()
