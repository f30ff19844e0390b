"""Proofs, with the heuristic's start and all tables included. The optima are those of tests/data/; the seven budgets
of a random instance share their triplets. Sets 1, 3 and 64 are flown from rest to rest with speed 3, thrust 1.5 and no
gravity, and get 60 s each. So do 100 random targets with rewards 1 to 10 (speed 9, thrust 15, gravity 9.81).
"""

from collections.abc import Iterator

import numpy as np

import dvop_lib as dv
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import Case, kop_cases, larger, peak_gigabytes, random_cases

REQUIRED = {"Set 1": (10, 15, 20, 25), "Set 3": (10, 15, 20), "Set 64": (10, 15)}
FURTHER = {"Set 1": (30, 35, 40), "Set 3": (25, 30, 35, 40), "Set 64": (17.5, 20)}


def proved(name: str, cases: list[Case], plans: list[dv.Plan]) -> Measurement:
    right = sum(p.status == "optimal" and p.reward == case.optimum for case, p in zip(cases, plans, strict=True))
    return Measurement(f"{name}: known optima proved", right, f"of {len(cases)}", at_least=len(cases))


def attempt(name: str, problem: dv.Problem, required: bool = False) -> Measurement:
    plan = dv.solve(problem, "exact", time_limit=None if required else 60)
    if plan.status == "optimal":
        return Measurement(
            f"{name}: {plan.reward:g} proved in", plan.cpu_seconds, "s", at_most=60 if required else None
        )
    return Measurement(f"{name}: {plan.reward:g} found, open with a gap of", 100 * (plan.gap or 0), "%")


def measure() -> Iterator[Measurement]:
    cases = kop_cases()
    plans = [dv.solve(case.problem, "exact") for case in cases]
    yield proved("KOP", cases, plans)
    yield Measurement("KOP: the 14 published rows together", sum(p.cpu_seconds for p in plans[:14]), "s", at_most=30)
    yield Measurement("KOP: peak memory", peak_gigabytes(), "GB", at_most=2)
    cases, plans = [], []
    for group in random_cases():
        cases += group
        plans += dv.solve_budgets(group[0].problem, [case.problem.budget or 0 for case in group])
    yield proved("random", cases, plans)
    yield Measurement("random: mean time", float(np.mean([plan.cpu_seconds for plan in plans])), "s", at_most=0.2)
    yield Measurement("random: longest", max(plan.cpu_seconds for plan in plans), "s")
    for name in REQUIRED:
        for budget in (*REQUIRED[name], *FURTHER[name]):
            yield attempt(f"{name} at {budget:g} s", larger(name, budget), budget in REQUIRED[name])
    rewards, vehicle = np.random.default_rng(0).integers(1, 11, 100), dv.Vehicle(9, 15)
    for budget in 20, 30:
        problem = dv.instances.random_ball(0, budget, 100, 40).replace(rewards=rewards, vehicle=vehicle)
        yield attempt(f"100 targets at {budget} s", problem)
    yield Measurement("peak memory", peak_gigabytes(), "GB", at_most=4)
