"""The paper's branch and bound.

When [accelerated](bnb.md#the-accelerated-search) (`--flights cone --milp table`), `bnb` runs the 14 KOP cases from
the plan of `lns`, and the random cases from none. Times include the tables of bounds, each made once for its seven
budgets.

As published (IPOPT for flight times, Gurobi or SCIP for the mixed-integer bound, a first plan from `lns`) it
runs against `exact` on the random 15-target instances 0 to 3, with a budget of 10 s. The odd ones have a thrust of
1.5 m/s² and no gravity, the even ones 13 m/s² and gravity 10 m/s². It must reject an optimal route that exceeds the
budget when flown in the paper's five steps a leg (finding 7 of [paper.md](paper.md)); "acceptable" are the others.
"""

import logging
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

import dvop_lib as dv
from dvop_lib.flight import nlp
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb
from dvop_lib.solve import make_plan
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import Case, kop_cases, peak_gigabytes, published, random_cases

BUDGET = 10
CASES = [
    dv.instances.random_ball(seed, BUDGET).replace(max_thrust_acceleration=thrust, gravity=gravity)
    for seed, (thrust, gravity) in enumerate([(13, 10), (1.5, 0)] * 2)
]


def measure() -> Iterator[Measurement]:
    yield from accelerated()
    yield from on_its_own_parts()


def run_budgets(groups: Iterable[list[Case]], warm: bool) -> np.ndarray:
    """A row for each case: its CPU seconds, its nodes, and whether its verified plan has the optimal reward."""
    rows = []
    for cases in groups:
        shared = bnb.Shared()
        for problem, optimum in reversed(cases):
            watch = StoppingCriterion()
            run = bnb.search(problem, watch, 0, "table", "cone", warm=warm, shared=shared)
            plan = make_plan(problem, "bnb", 0, run.solution, watch)
            rows.append((plan.cpu_seconds, run.generated, plan.reward == optimum))
    return np.array(rows)


def accelerated() -> Iterator[Measurement]:
    seconds, _, found = run_budgets(random_cases(), warm=False).T
    row = partial(Measurement, "Accelerated, random", "`bnb`")
    yield row("Mean time", seconds.mean(), "s", at_most=0.6)
    yield row("Longest time", seconds.max(), "s")
    yield row("Optima found", found.sum(), f"of {len(found)}")
    yield Measurement(
        "Accelerated, random", "Table 3, quoted", "Mean time", published("random").bnb_seconds.mean(), "s"
    )
    kop = kop_cases()
    seconds, nodes, found = run_budgets([kop[:7], kop[7:14]], warm=True).T
    row, paper = (partial(Measurement, "Accelerated, KOP", case) for case in ("`bnb`", "Tables 1 and 2, quoted"))
    yield row("Total time", seconds.sum() / 60, "min", at_most=15)
    yield row("Longest time", seconds.max() / 60, "min")
    yield row("Most nodes", nodes.max() / 1e6, "million")
    yield row("Optima found", found.sum(), f"of {len(found)}")
    yield row("Peak memory", peak_gigabytes(), "GB", at_most=2)
    yield paper("Total time", published("kop").bnb_hours.sum(), "h")
    yield paper("Longest time", published("kop").bnb_hours.max(), "h")


def on_its_own_parts() -> Iterator[Measurement]:
    small = dv.instances.random_ball(0, budget=15, size=3)
    for method in "exact", "bnb":
        dv.solve(small, method)  # loads the libraries
    optima = [dv.solve(case, "exact") for case in CASES]
    exact_seconds = sum(plan.cpu_seconds for plan in optima)
    yield Measurement("As published", "`exact`", "Mean time", exact_seconds / len(CASES), "s")
    accepted = np.array([nlp.full(plan.problem, plan.sequence).duration <= BUDGET for plan in optima])
    seconds = {}
    for milp, name in ("gurobi", "Gurobi"), ("scip", "SCIP"):
        try:
            plans = [dv.solve(case, "bnb", milp=milp) for case in CASES]
        except dv.InputError as reason:
            logging.getLogger("dvop").warning("skipped: %s", reason)
            continue
        seconds[name] = sum(plan.cpu_seconds for plan in plans)
        pairs = zip(plans, optima, strict=True)
        found = np.array([optimum.status == "optimal" and plan.reward == optimum.reward for plan, optimum in pairs])
        row, reachable = partial(Measurement, "As published", f"`bnb` with {name}"), accepted.sum()
        yield row("Mean time", seconds[name] / len(CASES), "s")
        yield row("Over `exact`", seconds[name] / exact_seconds, "×")
        yield row("Optima found", found.sum(), f"of {len(CASES)}")
        yield row("Of those acceptable", found[accepted].sum(), f"of {reachable}", at_least=reachable)
        if name == "SCIP" and "Gurobi" in seconds:
            yield row("Over Gurobi", seconds[name] / seconds["Gurobi"], "×")
