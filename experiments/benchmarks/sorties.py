"""Sorties.

[Several flights, planned together](jobs.md#sorties) by `fast`, at the default effort and with seed 0. The team
orienteering problem is the limit of speed 1, no gravity and a thrust of 10,000, on 30 of Chao's files with 2 to 4
flights. Its best known rewards are quoted from the literature, which has since raised a few, so beating one (a negative
gap) is no record. The search was designed on every third file. The others are held out, but are not wholly unseen:
they showed a weakness on short budgets, which was then mended on budgets that are in none of the files. The single
flights are the OPLib files of [our heuristic](#our-heuristic) with up to 400 nodes.

PyVRP, a solver of vehicle routing, gets the CPU time that `fast` took on each file, and the true distances to a
millionth of the budget. Its prizes and its penalty for exceeding the budget are scaled to each file, in the way that
did best on the files for design.

The survey is a shuffled grid of 50 by 30 points 25 m apart, flown from the ground under `px4`. The lawnmower is the
better of its two directions, cut wherever the next point would not fit the budget.
"""

import bisect
import time
from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

import dvop_lib as dv
from dvop_lib.runtime.compiling import compiler_time
from experiments.benchmarks import Measurement, third_party_file
from experiments.benchmarks._cases import peak_gigabytes
from experiments.benchmarks._pyvrp import pyvrp_reward
from experiments.benchmarks.fast import oplib_case
from experiments.benchmarks.jobs import pole_job


def timed_sorties(problem: dv.Problem, count: int | Literal["all"]) -> tuple[list[dv.Plan], float]:
    began = time.process_time() - compiler_time.cpu
    plans = dv.solve_sorties(problem, count)
    return plans, time.process_time() - compiler_time.cpu - began


def side_by_side(problem: dv.Problem, flights: int, best: float, free_reward: float = 0) -> dict[str, float]:
    plans, seconds = timed_sorties(problem, flights)
    rewards = {"ours": sum(plan.reward for plan in plans), "pyvrp": pyvrp_reward(problem, flights, seconds)}
    return {name: 100 * (1 - (reward + free_reward) / best) for name, reward in rewards.items()} | {"seconds": seconds}


def comparison(name: str, runs: pd.DataFrame, gap: float | None) -> Iterator[Measurement]:
    row = partial(Measurement, "Classical limit", f"{name}, {len(runs)} files")
    yield row("Mean gap of `fast`", runs.ours.mean(), "%", at_most=gap)
    yield row("Mean gap of PyVRP", runs.pyvrp.mean(), "%", at_least=runs.ours.mean())
    yield row("Files on which PyVRP is ahead", (runs.pyvrp < runs.ours).sum())
    yield row("Largest gap of `fast`", runs.ours.max(), "%")
    yield row("Longest time", runs.seconds.max(), "s", at_most=10)


def team_orienteering() -> Iterator[Measurement]:
    results = []
    for file, flights, length, best in (
        pd.read_csv(third_party_file("reference/top_best.csv")).sort_values("file").to_numpy()
    ):
        path = third_party_file(f"benchmarks/top/{file}")
        problem = dv.read_problem(path, budget=length, max_speed=1, max_thrust_acceleration=10_000, gravity=0)
        results.append(side_by_side(problem, flights, best))
    runs = pd.DataFrame(results)
    yield from comparison("Team, all", runs, gap=0.3)
    yield from comparison("Team, for design", runs[runs.index % 3 == 0], gap=None)
    yield from comparison("Team, held out", runs[runs.index % 3 != 0], gap=None)


def single_flights() -> Iterator[Measurement]:
    rows = pd.read_csv(third_party_file("reference/oplib_best.csv")).query("nodes <= 400")
    cases = map(oplib_case, rows.file, rows.cost_limit, rows.best_reward)
    runs = pd.DataFrame([side_by_side(problem, 1, best, depot) for problem, depot, best in cases])
    yield from comparison("OPLib", runs, gap=None)


def lawnmower(columns: int, rows: int) -> np.ndarray:
    return np.array(
        [(25 * (x if y % 2 == 0 else columns - 1 - x), 25 * y, 30) for y in range(rows) for x in range(columns)]
    )


def survey() -> dv.Problem:
    targets = np.random.default_rng(0).permutation(lawnmower(50, 30))
    return dv.Problem(targets, start=(600, -20, 0), takeoff=True, autopilot="px4", budget=480)


def flights_in_order(problem: dv.Problem, order: np.ndarray) -> int:
    """How many flights it takes if each flies as many of the next targets as fit."""

    def duration(count: int) -> float:
        return dv.route(problem.replace(targets=order[:count], rewards=None)).duration

    flights = 0
    while len(order):
        order = order[bisect.bisect(range(1, min(len(order), 250) + 1), problem.budget or 0, key=duration) :]
        flights += 1
    return flights


def whole_jobs() -> Iterator[Measurement]:
    field = survey()
    mown = min(flights_in_order(field, order) for order in (lawnmower(50, 30), lawnmower(30, 50)[:, [1, 0, 2]]))
    for name, problem, most_flights, at_most in ("Pole job", pole_job(), 2, 20), ("Survey", field, mown, 90):
        plans, seconds = timed_sorties(problem, "all")
        row = partial(Measurement, "`--sorties all`", f"{name} at {problem.budget:,g} s")
        size = len(problem.targets)
        yield row("Targets visited", sum(len(plan.sequence) for plan in plans), f"of {size:,}", at_least=size)
        yield row("Flights", len(plans), at_most=most_flights)
        yield row("Time", seconds, "s", at_most=at_most)
    yield row("Flights of the lawnmower", mown)
    yield row("Peak memory", peak_gigabytes(), "GB", at_most=1)


def measure() -> Iterator[Measurement]:
    yield from whole_jobs()
    yield from team_orienteering()
    yield from single_flights()
