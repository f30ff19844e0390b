"""The paper's branch and bound (IPOPT, a MILP solver and the LNS's warm start) against `exact`, on the random 15-target
instances 0 to 3 with a budget of 10 s: the odd ones with thrust 1.5 and no gravity, the even ones with thrust 13 and
gravity 10. As published, `bnb` cannot accept an optimal route for which its five-step NLP exceeds the budget (finding 7
of [paper.md](paper.md)). Those cases are counted apart, and the target applies to the others.
"""

import logging
from collections.abc import Iterator

import numpy as np

import dvop_lib as dv
from dvop_lib.flight import nlp
from experiments.benchmarks import Measurement

BUDGET = 10
CASES = [
    dv.instances.random_ball(seed, BUDGET).replace(max_thrust_acceleration=thrust, gravity=gravity)
    for seed, (thrust, gravity) in enumerate([(13, 10), (1.5, 0)] * 2)
]


def measure() -> Iterator[Measurement]:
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
