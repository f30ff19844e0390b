"""Single runs at the default effort, with seed 0. The large problems are random balls with rewards 1 to 10 (speed 9,
thrust 15, gravity 9.81). The optima at 30 to 62 targets are proved in the same run. Against `lns`, which runs at the
paper's settings, `fast` gets the CPU time that `lns` took as its time limit. The classical orienteering problem is the
limit of speed 1 and thrust 10,000; its best known rewards are quoted from the logs of ctu-mrs/vns_dopn.
"""

import time
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

import dvop_lib as dv
from experiments.benchmarks import Measurement, third_party_file
from experiments.benchmarks._cases import Case, classical, kop_cases, larger, peak_gigabytes, random_cases

PROVABLE = {"Set 1": (10, 15, 20, 25, 30), "Set 3": (10, 15, 20, 25, 30), "Set 64": (10, 15)}


def site(size: int, budget: float) -> dv.Problem:
    problem = dv.instances.random_ball(0, budget, size, 10 * size ** (1 / 3))
    return problem.replace(rewards=np.random.default_rng(0).uniform(1, 10, size), vehicle=dv.Vehicle(9, 15))


def at_scale() -> Iterator[Measurement]:
    for size in 100, 300, 1_000:
        plan, largest = dv.solve(site(size, 0.3 * size)), size == 1_000
        name = f"{size:,} targets, {len(plan.sequence)} visited"
        yield Measurement(f"{name}: time", plan.cpu_seconds, "s", at_most=30 if largest else None)
        yield Measurement(f"{name}: peak memory", peak_gigabytes(), "GB", at_most=1 if largest else None)
    overruns = []
    for size, limit in (30, 0.5), (300, 1), (1_000, 3):
        problem, began = site(size, 0.3 * size), time.monotonic()
        dv.solve(problem, time_limit=limit)
        overruns.append(100 * abs((time.monotonic() - began) / limit - 1))
    yield Measurement("time limits of 0.5, 1 and 3 s: largest deviation", max(overruns), "%", at_most=10)


def gaps(name: str, cases: list[Case], most: float, seconds: float | None) -> Iterator[Measurement]:
    plans = [dv.solve(case.problem) for case in cases]
    shortfalls = [100 * (1 - plan.reward / case.optimum) for case, plan in zip(cases, plans, strict=True)]
    yield Measurement(f"{name}: mean gap to the optimum", float(np.mean(shortfalls)), "%", at_most=most)
    yield Measurement(f"{name}: largest gap", max(shortfalls), "%")
    yield Measurement(f"{name}: mean time", float(np.mean([p.cpu_seconds for p in plans])), "s", at_most=seconds)


def against_lns() -> Iterator[Measurement]:
    gains = []
    for budget in range(15, 50, 5):
        theirs = dv.solve(larger("Set 64", budget), "lns")
        gains.append(100 * (dv.solve(theirs.problem, time_limit=theirs.cpu_seconds).reward / theirs.reward - 1))
    yield Measurement("Set 64 at 15 to 45 s: mean gain over lns", float(np.mean(gains)), "%", at_least=5)
    yield Measurement("Set 64 at 15 to 45 s: least gain", min(gains), "%")


def against_classical() -> Iterator[Measurement]:
    rows = pd.read_csv(third_party_file("reference/classical_op.csv"))
    problems = [classical(file, budget, 1, 10_000) for file, budget in zip(rows.file, rows.length_budget, strict=True)]
    shares = [dv.solve(problem).reward for problem in problems] / rows.reward
    yield Measurement("classical: mean share of the best known reward", 100 * shares.mean(), "%", at_least=99)
    yield Measurement("classical: rows above a known optimum", (shares[rows.status == "optimal"] > 1).sum(), at_most=0)


def measure() -> Iterator[Measurement]:
    yield from at_scale()
    yield from gaps("KOP", kop_cases(), 0.5, 1)
    yield from gaps("random", list(chain(*random_cases())), 0.5, 1)
    proofs = [dv.solve(larger(name, budget), "exact", seed=1) for name in PROVABLE for budget in PROVABLE[name]]
    yield from gaps("30 to 62 targets", [Case(p.problem, p.reward_upper_bound or 0) for p in proofs], 1.5, None)
    yield from against_lns()
    yield from against_classical()
