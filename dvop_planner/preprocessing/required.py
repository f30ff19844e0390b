"""Required targets: the problem of visiting them alone, a quick proof that they do not fit, and the error then."""

import math
from itertools import permutations

import numpy as np

from dvop_lib.model.errors import OutOfReachError
from dvop_planner.constraints.reach import least_times_round_zones
from dvop_planner.flight.sections import route_bounds
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import listed, target_name

_CELLS = 24  # a leg
_MOST_PERMUTED = 5


class RequiredError(OutOfReachError):
    """No plan was found that visits every required target. How much time one needs is not known."""

    def __init__(self, problem: Problem, flights: int, is_proved: bool) -> None:
        super().__init__(math.nan, problem.budget or math.inf)
        self.args = problem, flights, is_proved  # by which it is pickled
        self.is_proved = is_proved

    def __str__(self) -> str:
        problem, flights, is_proved = self.args
        names = listed((target_name(problem, target) for target in required_targets(problem)), "target")
        budgets = f"the budget of {self.budget:g} s" if flights == 1 else f"{flights} flights of {self.budget:g} s"
        if is_proved:
            return f"the required targets do not fit {budgets}, and that is proved: {names}"
        return (
            f"found no way to fit the required targets into {budgets}, but it is not proved that none exists: {names}"
        )


def required_targets(problem: Problem) -> list[int]:
    return [i for i, is_required in enumerate(problem.required or ()) if is_required]


def only_required(problem: Problem) -> Problem:
    """Return the problem whose targets are the required ones, now optional and with a reward of 1 each."""
    return problem.with_targets(required_targets(problem), rewards=None, required=None)


def cannot_fit(problem: Problem, flights: int) -> bool:
    """Tell whether a quick bound proves that so many flights cannot visit every target of an airborne problem."""
    budget = problem.budget or math.inf
    holds = np.array(problem.holds or [0.0] * len(problem.targets))
    alone = np.maximum(
        least_times_round_zones(problem), route_bounds(problem, [[i] for i in range(len(holds))], _CELLS)
    )
    if alone.max() > budget * (1 + 1e-12) or holds.sum() > flights * budget:
        return True
    if flights > 1:
        return False
    # One flight visits the farthest few in some order, and holds at the others too.
    farthest = np.argsort(holds - alone, kind="stable")[:_MOST_PERMUTED]
    through_farthest = route_bounds(problem, list(permutations(farthest.tolist())), _CELLS).min()
    return bool(through_farthest + np.delete(holds, farthest).sum() > budget)
