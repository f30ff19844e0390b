"""Proofs on one thread, with the heuristic's start and all tables included. The optima are those of tests/data/; the
seven budgets of a random instance share their triplets. Sets 1, 3 and 64 are flown from rest to rest with speed 3,
thrust 1.5 and no gravity. The 100 targets are random, with rewards 1 to 10 (speed 9, thrust 15, gravity 9.81). The
first release is commit 38f7805, timed in the same run, of the random cases on every third. Under a preset, 15 targets
lie in a box 30 m high and 60 or 300 m wide.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

import dvop_lib as dv
from experiments.benchmarks import Measurement
from experiments.benchmarks._baseline import baseline, today
from experiments.benchmarks._cases import Case, kop_cases, larger, peak_gigabytes, random_cases
from experiments.benchmarks.fast import field

BUDGETS = {"Set 1": (10, 15, 20, 25, 30), "Set 3": (10, 15, 20, 25, 30, 35), "Set 64": (10, 15, 17.5, 20)}


def proved(name: str, cases: list[Case], plans: list[dv.Plan]) -> Measurement:
    right = sum(p.status == "optimal" and p.reward == case.optimum for case, p in zip(cases, plans, strict=True))
    return Measurement(f"{name}: known optima proved", right, f"of {len(cases)}", at_least=len(cases))


def proof(name: str, problem: dv.Problem, at_most: float) -> Measurement:
    plan = dv.solve(problem, "exact")
    if plan.status != "optimal":
        raise AssertionError(f"{name} ended with a gap of {plan.gap}")
    return Measurement(f"{name}: {plan.reward:g} proved in", plan.cpu_seconds, "s", at_most=at_most)


def against_first_release(name: str, cases: list[Case]) -> Measurement:
    problems = [case.problem for case in cases]
    now, then = (sum(run.cpu_seconds for run in of("solve", problems, method="exact")) for of in (today, baseline))
    return Measurement(f"{name}: time over that of the first release", now / then, "×", at_most=1)


def measure() -> Iterator[Measurement]:
    cases = kop_cases()
    plans = [dv.solve(case.problem, "exact") for case in cases]
    yield proved("KOP", cases, plans)
    yield Measurement("KOP: the 14 published rows together", sum(p.cpu_seconds for p in plans[:14]), "s", at_most=30)
    yield Measurement("KOP: peak memory", peak_gigabytes(), "GB", at_most=2)
    yield against_first_release("KOP", cases[:14])
    cases, plans = [], []
    for group in random_cases():
        cases += group
        plans += dv.solve_budgets(group[0].problem, [case.problem.budget or 0 for case in group])
    yield proved("random", cases, plans)
    yield Measurement("random: mean time", float(np.mean([plan.cpu_seconds for plan in plans])), "s", at_most=0.2)
    yield Measurement("random: longest", max(plan.cpu_seconds for plan in plans), "s")
    yield against_first_release("random", cases[::3])
    kinds = product(("px4", "ardupilot", "mrs"), ((60, 45), (60, 70), (300, 100), (300, 150)))
    plans = [dv.solve(field(15, *scale, name, seed), "exact") for seed, (name, scale) in enumerate(kinds)]
    yield Measurement("presets: proved", sum(plan.status == "optimal" for plan in plans), "of 12", at_least=12)
    visits = f"{min(len(plan.sequence) for plan in plans)} to {max(len(plan.sequence) for plan in plans)} visited"
    yield Measurement(f"presets, {visits}: mean time", float(np.mean([p.cpu_seconds for p in plans])), "s", at_most=5)
    for name, budgets in BUDGETS.items():
        for budget in budgets:
            yield proof(f"{name} at {budget:g} s", larger(name, budget), at_most=60)
    rewards, vehicle = np.random.default_rng(0).integers(1, 11, 100), dv.Vehicle(9, 15)
    for budget in 20, 30:
        problem = dv.instances.random_ball(0, budget, 100, 40).replace(rewards=rewards, vehicle=vehicle)
        yield proof(f"100 targets at {budget} s", problem, at_most=60)
    yield Measurement("peak memory", peak_gigabytes(), "GB", at_most=4)
