"""Our exact solver.

[`exact`](exact.md) on one thread. A time covers the whole proof, with the heuristic's first plan and all tables of
bounds; the seven budgets of a random instance share those tables. The quoted time is that of the paper's branch and
bound, summed over its Tables 1 and 2.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

import dvop_lib as dv
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import Case, kop_cases, larger, peak_gigabytes, published, random_cases
from experiments.benchmarks.fast import field

BUDGETS = {"Set 1": (10, 15, 20, 25, 30), "Set 3": (10, 15, 20, 25, 30, 35), "Set 64": (10, 15, 17.5, 20)}


def proved(name: str, cases: list[Case], plans: list[dv.Plan]) -> Measurement:
    right = sum(p.status == "optimal" and p.reward == case.optimum for case, p in zip(cases, plans, strict=True))
    return Measurement("Small instances", name, "Optima proved", right, f"of {len(cases)}", at_least=len(cases))


def proof(name: str, problem: dv.Problem, at_most: float) -> Iterator[Measurement]:
    plan = dv.solve(problem, "exact")
    if plan.status != "optimal":
        raise AssertionError(f"{name} ended with a gap of {plan.gap}")
    yield Measurement("Larger instances", name, "Proved optimum", plan.reward)
    yield Measurement("Larger instances", name, "Time", plan.cpu_seconds, "s", at_most=at_most)


def measure() -> Iterator[Measurement]:
    cases = kop_cases()
    plans = [dv.solve(case.problem, "exact") for case in cases]
    row = partial(Measurement, "The paper's 14 cases", "KOP")
    yield row("Total time", sum(plan.cpu_seconds for plan in plans[:14]), "s", at_most=30)
    yield row("The paper's, quoted", published("kop").bnb_hours.sum(), "h")
    yield proved("KOP", cases, plans)
    yield Measurement("Small instances", "KOP", "Peak memory", peak_gigabytes(), "GB", at_most=2)
    cases, plans = [], []
    for group in random_cases():
        cases += group
        plans += dv.solve_budgets(group[0].problem, [case.problem.budget or 0 for case in group])
    yield proved("Random", cases, plans)
    row = partial(Measurement, "Small instances", "Random")
    yield row("Mean time", float(np.mean([plan.cpu_seconds for plan in plans])), "s", at_most=0.2)
    yield row("Longest time", max(plan.cpu_seconds for plan in plans), "s")
    kinds = product(("px4", "ardupilot", "mrs"), ((60, 45), (60, 70), (300, 100), (300, 150)))
    plans = [dv.solve(field(15, *scale, name, seed), "exact") for seed, (name, scale) in enumerate(kinds)]
    visits = f"{min(len(plan.sequence) for plan in plans)} to {max(len(plan.sequence) for plan in plans)} visited"
    row = partial(Measurement, "Small instances", f"Fields of 15, {visits}")
    yield row("Optima proved", sum(plan.status == "optimal" for plan in plans), "of 12", at_least=12)
    yield row("Mean time", float(np.mean([plan.cpu_seconds for plan in plans])), "s", at_most=5)
    for name, budgets in BUDGETS.items():
        for budget in budgets:
            yield from proof(f"{name} at {budget:g} s", larger(name, budget), at_most=60)
    rewards, vehicle = np.random.default_rng(0).integers(1, 11, 100), dv.Vehicle(9, 15)
    for budget in 20, 30:
        problem = dv.instances.random_ball(0, budget, 100, 40).replace(rewards=rewards, vehicle=vehicle)
        yield from proof(f"Ball of 100 at {budget} s", problem, at_most=90)
    yield Measurement("Whole section", "All cases above", "Peak memory", peak_gigabytes(), "GB", at_most=4)
