"""Visit every target, in as few sorties as the search can."""

import math

from dvop_lib.model.errors import InputError
from dvop_planner.constraints.reach import tabulate_ways
from dvop_planner.fast.construction import Construction
from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.evaluation import Evaluator
from dvop_planner.fast.heuristic import Heuristic
from dvop_planner.fast.repair import Sorties, route_of, targets_of
from dvop_planner.fast.search import usual_runs
from dvop_planner.model.problem import Problem

_HOPELESS = 0.25  # of a sortie's targets; if so many are left over after the first runs, later ones will not fit them
_FIRST_RUNS = 3


def fewest_sorties(problem: Problem, most: int, deadline: Deadline, seed: int) -> Sorties:
    """Construct sorties until all targets are visited, and then try with fewer while that works.

    Every target has the reward 1, and fits a sortie of its own. No time limit cuts the first sorties short, but
    if it leaves no time to tabulate the ways round the zones, they are built without that table.
    """
    size = len(problem.targets)
    halfway = deadline.after(0.5)
    knows_ways = tabulate_ways(problem, range(size), lambda _: halfway.has_passed()) == size
    construction = Construction(problem, seed, sees_zones=knows_ways)
    no_deadline = deadline.lifted()
    best = construction.with_more_sorties((), most, no_deadline)
    if _visits_all(problem, best):
        deadline = deadline.before_finishing(problem, best)
        if not knows_ways or deadline.has_passed():
            return best
        best = _planned_together(problem, construction, len(best) - 1, deadline, seed) or best
    else:
        best = _planned_together(problem, construction, most, no_deadline, seed)
    if not best:
        raise InputError(
            f"found no way to visit all {size:,} targets in {most} sorties, which is the limit; "
            "raise the budget, or divide the site"
        )
    while len(best) > 1 and (fewer := _one_fewer(problem, best, deadline, seed)):
        best = fewer
    return _shortened(problem, best, deadline, seed)


def _planned_together(
    problem: Problem, construction: Construction, most: int, deadline: Deadline, seed: int
) -> Sorties:
    """Make one run for each count of sorties, which rises in proportion to the targets left over.

    The result is empty unless `most` sorties or fewer visit every target.
    """
    size = len(problem.targets)
    count = min(1 + int(sum(problem.holds or ()) / (problem.budget or math.inf)), most)
    while count and not deadline.has_passed():
        evaluator = Evaluator(problem, count, deadline)
        Heuristic(problem, evaluator, seed, runs=1, base=()).run()
        enough = min(max(math.ceil(count * size / max(evaluator.visits, count)), count + 1), most)
        if _visits_all(
            problem, found := construction.with_more_sorties(evaluator.best, min(enough, count + 1), deadline)
        ):
            return found
        count = enough if count < most else 0
    return ()


def _one_fewer(problem: Problem, best: Sorties, deadline: Deadline, seed: int) -> Sorties:
    """Begin with all but the sortie of the fewest targets. The result is empty unless it visits every target."""
    if deadline.has_passed():
        return ()
    _, *kept = sorted(route_of(best), key=len)
    evaluator = Evaluator(problem, len(kept), deadline)
    heuristic = Heuristic(problem, evaluator, seed, usual_runs(problem, len(kept), deadline), (), tuple(kept))
    size = len(problem.targets)

    def is_decided() -> bool:
        is_hopeless = size - evaluator.visits > max(_HOPELESS * size / len(kept), 2)
        return evaluator.has_everything or (is_hopeless and heuristic.runs_done >= _FIRST_RUNS)

    heuristic.run(until=is_decided)
    return evaluator.best if evaluator.has_everything else ()


def _shortened(problem: Problem, best: Sorties, deadline: Deadline, seed: int) -> Sorties:
    """Make one more run from the best sorties, for less time in all."""
    evaluator = Evaluator(problem, len(best), deadline)
    evaluator.keep_if_best(best)
    Heuristic(problem, evaluator, seed, runs=1, base=(), warm_start=route_of(best)).run()
    return evaluator.best


def _visits_all(problem: Problem, sorties: Sorties) -> bool:
    return len(targets_of(sorties)) == len(problem.targets)
