"""The search for several sorties, from the original problem to its solutions."""

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints.corridor import may_need_other_targets
from dvop_planner.constraints.trajectories import direct_flight
from dvop_planner.fast.covering import fewest_sorties
from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.repair import Sorties
from dvop_planner.fast.required import through_required
from dvop_planner.fast.search import Request, best_sorties, polished, usual_runs
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.candidates import Candidates, find_candidates, why_out_of_reach
from dvop_planner.preprocessing.required import RequiredError, cannot_fit, only_required, required_targets
from dvop_planner.runtime.threads import side_by_side

_REACH_SHARE = 0.05  # of a time limit, for finding the targets that are out of reach


def search_sorties(problem: Problem, count: int, stopping: StoppingCriterion, seed: int) -> list[Solution]:
    """Return up to so many sorties, for the most reward."""
    deadline = Deadline(stopping, stopping.time_limit)
    too_far = {}
    if count > 1 and not may_need_other_targets(problem):  # such a target would stay in a spare sortie of every route
        too_far = why_out_of_reach(problem, deadline.after(_REACH_SHARE).has_passed)
    candidates = _candidates_with(problem, [0.0 if i in too_far else r for i, r in enumerate(problem.rewards)])
    count = max(min(count, len(candidates.problem.targets)), 1)
    base = through_required(candidates, count, deadline.lifted(), seed)
    runs = usual_runs(candidates.problem, count, deadline)
    return _restored(candidates, best_sorties(candidates.problem, Request(count, deadline, seed, runs, base)), deadline)


def search_all(problem: Problem, most: int, stopping: StoppingCriterion, seed: int) -> list[Solution]:
    """Return the fewest sorties found that visit every target in reach, whatever its reward."""
    deadline = Deadline(stopping, stopping.time_limit)
    too_far = why_out_of_reach(problem)
    targets = range(len(problem.targets))
    if missed := set(required_targets(problem)) & set(too_far):
        blamed = find_candidates(problem.replace(required=[i in missed for i in targets]))
        is_proved = bool(blamed.problem.required) and cannot_fit(only_required(blamed.problem), most)
        raise RequiredError(blamed.original, 1, is_proved)
    candidates = _candidates_with(problem, [0.0 if i in too_far else 1.0 for i in targets])
    equal = candidates.problem.replace(rewards=None, required=None)
    return _restored(candidates, fewest_sorties(equal, most, deadline, seed) if equal.targets else (), deadline)


def _candidates_with(problem: Problem, rewards: list[float]) -> Candidates:
    return find_candidates(problem.replace(rewards=rewards))._replace(original=problem)


def _restored(candidates: Candidates, sorties: Sorties, deadline: Deadline) -> list[Solution]:
    """The first sortie gets the targets at the start and the end. With no sorties, it is the direct one."""
    problem = candidates.problem
    if not sorties:
        direct_flight(candidates.original)  # raises if it does not fit, with the time that it needs from the ground
        sorties = (Solution((), direct_flight(problem)),)
    deadline = deadline.before_finishing(problem, sorties)
    first, *others = side_by_side(lambda sortie: polished(problem, sortie, deadline, len(sorties)), sorties)
    return [candidates.restored(first), *map(candidates.without_targets_at_the_ends().restored, others)]
