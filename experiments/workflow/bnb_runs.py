"""What the experiments need around the paper's branch and bound, so that its search is timed alone."""

from pathlib import Path

import pandas as pd

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb, lns
from dvop_planner.accelerated.search import shared_costs, shared_table
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from experiments import ROOT
from experiments.cases import Case


class CpuTimeLimit(StoppingCriterion):
    """A stopping criterion that counts CPU time, so that a busy machine stops no search early."""

    seconds = StoppingCriterion.cpu_seconds


CpuWatch = CpuTimeLimit  # the name that a released notebook imports


def prepared(problem: Problem, flights: str) -> bnb.Shared:
    """Compute the primitives and the table, which serve all budgets up to the problem's."""
    shared = bnb.Shared()
    stopping = StoppingCriterion()
    costs = shared_costs(problem, stopping, flights, shared)
    shared_table(problem, costs, stopping, shared)
    return shared


class WarmStarts:
    """The best run of `lns` on each case, from its raw results in a folder; by default, the committed ones."""

    def __init__(self, results: str | Path | None = None) -> None:
        runs = pd.read_csv(Path(results or ROOT / "experiments" / "results", "lns", "runs.csv"))
        best_first = runs.sort_values(["reward", "seed"], ascending=[False, True])
        self.seeds = best_first.groupby(list(Case._fields)).seed.first().to_dict()

    def repeat(self, case: Case) -> tuple[int, Solution | None, float]:
        """Return the seed of the case's best run, its solution, and the CPU time of finding that again."""
        if case not in self.seeds:
            raise LookupError(f"the results of lns have no run on {case.name}, from which to start")
        seed = self.seeds[case]
        stopping = StoppingCriterion()
        return seed, lns.search(case.problem(), stopping, seed).solution, stopping.cpu_seconds
