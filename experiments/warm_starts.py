"""The paper starts its branch and bound from the best of ten runs of the LNS. Here only that run is paid for twice."""

from pathlib import Path

import pandas as pd

from dvop_lib.model.plan import Solution
from dvop_lib.search import lns
from dvop_lib.watch import Watch
from experiments import ROOT
from experiments.cases import Case


class WarmStarts:
    """From the raw results of `lns` in a folder; by default, the committed ones."""

    def __init__(self, results: str | Path | None = None) -> None:
        runs = pd.read_csv(Path(results or ROOT / "experiments" / "results", "lns", "runs.csv"))
        best_first = runs.sort_values(["reward", "seed"], ascending=[False, True])
        self.seeds = best_first.groupby(list(Case._fields)).seed.first().to_dict()

    def repeat(self, case: Case) -> tuple[int, Solution | None, float]:
        """The seed of the case's best run, its flight, and the CPU time of finding that again."""
        if case not in self.seeds:
            raise LookupError(f"the results of lns have no run on {case.name}, from which to start")
        watch, seed = Watch(), self.seeds[case]
        return seed, lns.search(case.problem(), watch, seed).solution, watch.cpu_seconds
