"""The paper's branch and bound. On fast parts (`--flights cone --milp table`) it runs the 14 KOP rows with the LNS's
warm start, and the 168 random cases of `tests/data/random_optima.json` without it: three instances under the eight
vehicles and seven budgets of the paper's 1,120 cases. Times include the tables, each made once for its seven budgets.

On its own parts (IPOPT, a MILP solver and the warm start) it runs against `exact`, on the random 15-target instances 0
to 3 with a budget of 10 s: the odd ones with thrust 1.5 and no gravity, the even ones with thrust 13 and gravity 10.
There it cannot accept an optimal route for which its five-step NLP exceeds the budget (finding 7 of
[paper.md](paper.md)). Those cases are counted apart, and the target applies to the others.
"""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

import dvop_lib as dv
from dvop_lib.flight import nlp
from dvop_lib.search import bnb
from dvop_lib.solve import make_plan
from dvop_lib.watch import Watch
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import Case, kop_cases, peak_gigabytes, random_cases

BUDGET = 10
CASES = [
    dv.instances.random_ball(seed, BUDGET).replace(max_thrust_acceleration=thrust, gravity=gravity)
    for seed, (thrust, gravity) in enumerate([(13, 10), (1.5, 0)] * 2)
]


def measure() -> Iterator[Measurement]:
    yield from on_fast_parts()
    yield from on_its_own_parts()


def run_budgets(groups: Iterable[list[Case]], warm: bool) -> np.ndarray:
    """A row for each case: its CPU seconds, its nodes, and whether its verified plan has the optimal reward."""
    rows = []
    for cases in groups:
        shared = bnb.Shared()
        for problem, optimum in reversed(cases):
            watch = Watch()
            run = bnb.search(problem, watch, 0, "table", "cone", warm=warm, shared=shared)
            plan = make_plan(problem, "bnb", 0, run.solution, watch)
            rows.append((plan.cpu_seconds, run.generated, plan.reward == optimum))
    return np.array(rows)


def on_fast_parts() -> Iterator[Measurement]:
    seconds, _, found = run_budgets(random_cases(), warm=False).T
    yield Measurement("fast parts, random cases: a case", seconds.mean(), "s", at_most=0.6)
    yield Measurement("fast parts, random cases: the slowest", seconds.max(), "s")
    yield Measurement("fast parts, random cases: optima found", found.sum(), f"of {len(found)}")
    kop = kop_cases()
    seconds, nodes, found = run_budgets([kop[:7], kop[7:14]], warm=True).T
    yield Measurement("fast parts, KOP rows: together", seconds.sum() / 60, "min", at_most=15)
    yield Measurement("fast parts, KOP rows: the slowest", seconds.max() / 60, "min")
    yield Measurement("fast parts, KOP rows: most nodes", nodes.max() / 1e6, "million")
    yield Measurement("fast parts, KOP rows: optima found", found.sum(), f"of {len(found)}")
    yield Measurement("fast parts: peak memory", peak_gigabytes(), "GB", at_most=2)


def on_its_own_parts() -> Iterator[Measurement]:
    small = dv.instances.random_ball(0, budget=15, size=3)
    for method in "exact", "bnb":
        dv.solve(small, method)  # loads the libraries
    optima = [dv.solve(case, "exact") for case in CASES]
    exact_seconds = sum(plan.cpu_seconds for plan in optima)
    yield Measurement("exact, a case", exact_seconds / len(CASES), "s")
    accepted = np.array([nlp.full(plan.problem, plan.sequence).duration <= BUDGET for plan in optima])
    yield Measurement("optimal routes that the NLP puts over the budget", sum(~accepted), f"of {len(CASES)}")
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
        yield Measurement(f"bnb with {name}, optima found", found.sum(), f"of {len(CASES)}")
        others = accepted.sum()
        yield Measurement(
            f"bnb with {name}, in the other cases", found[accepted].sum(), f"of {others}", at_least=others
        )
        yield Measurement(f"bnb with {name}, a case", seconds[name] / len(CASES), "s")
        yield Measurement(f"bnb with {name}, time over that of exact", seconds[name] / exact_seconds, "×")
    if "Gurobi" in seconds:
        yield Measurement("bnb, time with SCIP over that with Gurobi", seconds["SCIP"] / seconds["Gurobi"], "×")
