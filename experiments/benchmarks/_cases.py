"""Problems whose optima are known, for benchmarks and tests alone, the paper's figures, and meters."""

import json
import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import pandas as pd

import dvop_lib as dv
from dvop_lib.runtime.compiling import compiler_time
from experiments import ROOT
from experiments.benchmarks import third_party_file

_DATA = ROOT / "tests" / "data"
_FILES = {"Set 1": "tsiligirides_problem_1_budget_10.txt", "Set 3": "tsiligirides_problem_3_budget_015.txt"}


class Case(NamedTuple):
    problem: dv.Problem
    optimum: float


class Timed(NamedTuple):
    """`cpu_seconds` is that of the whole call, with verification and without compilation."""

    plan: dv.Plan
    cpu_seconds: float


def published(table: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / "experiments" / "published" / f"{table}.csv")


def kop_cases() -> list[Case]:
    """Set 2 under both limits, three boundary conventions and seven budgets. The paper's 14 rows come first."""
    cases = []
    for row in pd.read_csv(_DATA / "kop_optima.csv").to_dict("records"):
        problem = dv.instances.tsiligirides_set_2(row["budget"], row["limits"])
        ends = {name: row[name] for name in ("start_velocity", "end_velocity")}
        cases.append(Case(problem.replace(**ends), row["optimum"]))
    return cases


def random_cases() -> Iterator[list[Case]]:
    """For each of three instances and eight vehicles, its seven budgets."""
    for instance in json.loads((_DATA / "random_optima.json").read_text()):
        for limits, rows in groupby(instance["cases"], lambda row: (row["max_thrust_acceleration"], row["gravity"])):
            problem = dv.Problem(instance["targets"], start=(0, 0, 0), vehicle=dv.Vehicle(3, *limits))
            yield [Case(problem.replace(budget=row["budget"]), row["optimum"]) for row in rows]


def classical(file: str, budget: float, speed: float = 3, thrust: float = 1.5) -> dv.Problem:
    path = third_party_file(f"benchmarks/op/{file}")
    return dv.read_problem(path, budget=budget, max_speed=speed, max_thrust_acceleration=thrust, gravity=0)


def larger(name: str, budget: float) -> dv.Problem:
    """Set 1, Set 3 or Set 64, at rest, with speed 3, thrust 1.5 and no gravity."""
    return dv.instances.chao_set_64(budget) if name == "Set 64" else classical(_FILES[name], budget)


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def timed(planner: Callable[[dv.Problem], dv.Plan], problems: Sequence[dv.Problem]) -> list[Timed]:
    """Plan each problem. A small one goes first, to take the imports off the clock."""
    results = []
    for problem in dv.instances.random_ball(0, 15, size=4), *problems:
        began = time.process_time() - compiler_time.cpu
        plan = planner(problem)
        results.append(Timed(plan, time.process_time() - compiler_time.cpu - began))
    return results[1:]


def peak_gigabytes() -> float:
    """Of this process so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
