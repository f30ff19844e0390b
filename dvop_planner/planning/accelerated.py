"""The one way from the paper's branch and bound to our quicker parts for it."""

from dvop_lib.model import problem as paper
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search.bnb import Run, Shared
from dvop_planner.accelerated.search import search
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem


def accelerated_search(
    problem: paper.Problem,
    stopping: StoppingCriterion,
    seed: int,
    milp: str | None,
    flights: str | None,
    warm: bool | Solution,
    shared: Shared,
) -> Run:
    """Take the arguments of `bnb.search`. The cone program reads our fields, so it gets a problem that has them."""
    return search(Problem.of(problem), stopping, seed, milp, flights, warm, shared)
