"""Find sorties through the required targets. There is no plan without them, and the search begins with them."""

import math

from dvop_planner.constraints.corridor import may_need_other_targets
from dvop_planner.fast.construction import Construction
from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.evaluation import Evaluator
from dvop_planner.fast.heuristic import Heuristic
from dvop_planner.fast.insertion import grow_by_insertion
from dvop_planner.fast.pool import Sequences
from dvop_planner.fast.repair import Sorties, renumbered, route_of, targets_of
from dvop_planner.fast.schedule import RUNS
from dvop_planner.flight.stretch import FULL
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.candidates import Candidates
from dvop_planner.preprocessing.required import RequiredError, cannot_fit, only_required, required_targets

_LIKELY_GAIN = 0.3  # of the time, divided by the runs done: what further runs may still save
_MANY_REQUIRED = 8  # among which the estimate is reliable enough to give up on


def through_required(
    candidates: Candidates, count: int, deadline: Deadline, seed: int, warm_start: tuple[int, ...] = ()
) -> Sorties:
    """Return up to so many sorties that visit all required targets, or raise `RequiredError`."""
    problem = candidates.problem
    if not (required := required_targets(problem)):
        return ()
    optional = only_required(problem)
    built = renumbered(Construction(optional, seed).with_more_sorties((), count, deadline), required)
    skipped = tuple(sorted(set(required) - set(targets_of(built))))
    if not skipped:
        return built
    if set(required) <= set(warm_start):
        evaluator = Evaluator(problem, count, deadline)
        evaluator.try_sequence(warm_start, FULL.cells, deadline)
        if evaluator.best:
            return evaluator.best
    if not deadline.has_passed() and cannot_fit(optional, count):
        raise RequiredError(candidates.original, count, is_proved=True)

    first, *others = route_of(built) or [()]
    route = (first + skipped, *others)
    numbers = {target: number for number, target in enumerate(required)}
    own_route = tuple(tuple(numbers[target] for target in sequence) for sequence in route)
    found = renumbered(
        _shortened_to_fit(problem.with_targets(required, rewards=None), count, own_route, deadline, seed), required
    )
    if not found and may_need_other_targets(problem):
        helpers = [1.0 if is_required else 0.5 / len(problem.targets) for is_required in problem.required or ()]
        found = _shortened_to_fit(problem.replace(rewards=helpers), count, route, deadline, seed)
    if not found:
        raise RequiredError(candidates.original, count, is_proved=False)
    return found


def _shortened_to_fit(problem: Problem, count: int, route: Sequences, deadline: Deadline, seed: int) -> Sorties:
    """Anneal from a route through all required targets until one fits, or until that seems hopeless."""
    evaluator = Evaluator(problem, count, deadline)
    heuristic = Heuristic(problem, evaluator, seed, 2 * RUNS, route)

    def is_decided() -> bool:
        within_reach = (problem.budget or math.inf) * (1 + _LIKELY_GAIN / max(heuristic.runs_done, 1))
        can_tell = evaluator.is_calibrated and heuristic.runs_done > 1 and len(problem.targets) > _MANY_REQUIRED
        return bool(evaluator.best) or (can_tell and evaluator.shortest_seen > within_reach)

    heuristic.run(until=is_decided)
    if count == 1 and not evaluator.best:
        grow_by_insertion(problem, evaluator)
    return evaluator.best
