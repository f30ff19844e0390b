"""Quick answers.

[`fast`](fast.md) under a time limit, and [`replan`](replanning.md). The limits are wall times, so this needs an idle
core. Each share is a mean over three random fields, or over the paper's 14 KOP cases; the reward and the time of a
field's default run are its 100 %. `lns` gets the same limits on the KOP cases. Both finish a first plan whatever
the limit, so the table also gives the time that they took.

![The share of the reward against the time limit](anytime.png)

The overruns are the largest at limits of 1 and 3 s, on problems of the largest stated sizes, with cold tables. The
replans start from the default plans of the three fields of 80, at random instants in the first three quarters of the
flight, with noise of 0.2 m and 0.1 m/s on each axis. A cold solve is a default run from the same state.
"""

import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

import dvop_lib as dv
from dvop_lib.runtime.compiling import compiler_time
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import kop_cases
from experiments.benchmarks.fast import ball, field, grid_of_zones

Result = TypeVar("Result")

FIELDS = {80: (500, 300), 300: (1_000, 800), 1_000: (1_000, 1_500)}  # the width and the budget of each size
LEAST_SHARES = {1: 80, 3: 93, 10: 98, 30: None}  # of the reward, at each per cent of the time
KOP_MILLISECONDS = 1, 2, 5, 10, 20, 50, 100
SEEDS = 11, 12, 13
_OF_FIELDS = "Share of the default run's reward"
_OF_KOP = "Share of the optimum on the KOP cases"


def wall_timed(work: Callable[[], Result]) -> tuple[Result, float]:
    began = time.monotonic() - compiler_time.wall
    result = work()
    return result, time.monotonic() - compiler_time.wall - began


def default_runs(size: int) -> list[tuple[dv.Plan, float]]:
    return [wall_timed(partial(dv.solve, field(size, *FIELDS[size], seed=seed))) for seed in SEEDS]


def fields(size: int, defaults: list[tuple[dv.Plan, float]]) -> Iterator[Measurement]:
    row = partial(Measurement, _OF_FIELDS, f"Field of {size:,}")
    yield row("Default run", float(np.mean([seconds for _, seconds in defaults])), "s")
    for percent, least in LEAST_SHARES.items():
        shares = [
            dv.solve(plan.problem, time_limit=seconds * percent / 100).reward / plan.reward
            for plan, seconds in defaults
        ]
        yield row(f"At {percent} % of its time", 100 * float(np.mean(shares)), "%", at_least=least)


def kop() -> Iterator[Measurement]:
    cases = kop_cases()[:14]
    for method in "fast", "lns":
        dv.solve(cases[0].problem, method)  # loads the kernels
        for milliseconds in KOP_MILLISECONDS:
            solve = partial(dv.solve, method=method, time_limit=milliseconds / 1e3)
            plans, seconds = zip(*(wall_timed(partial(solve, case.problem)) for case in cases), strict=True)
            shares = [plan.reward / case.optimum for plan, case in zip(plans, cases, strict=True)]
            row = partial(Measurement, _OF_KOP, f"Limit of {milliseconds} ms")
            least = 90 if (method, milliseconds) == ("fast", 5) else None
            yield row(f"`{method}`", 100 * float(np.mean(shares)), "%", at_least=least)
            yield row(f"Time of `{method}`", 1e3 * float(np.mean(seconds)), "ms")


def overruns() -> Iterator[Measurement]:
    def among_zones(budget: float, seed: int, **fields: object) -> dv.Problem:
        return field(3_000, 2_000, budget).replace(keep_out=grid_of_zones(500, 2_000, seed), **fields)

    cases: dict[str, tuple[Callable[[int], dv.Problem], int]] = {
        "Ball of 10,000": (lambda _: ball(10_000, 8_000), 1),
        "Field of 10,000": (lambda _: field(10_000, 3_000, 15_000), 1),
        "Field of 10,000, 100 sorties": (lambda _: field(10_000, 3_000, 600), 100),
        "3,000 among 2,000 corners, in a corridor": (partial(among_zones, 3_000, max_deviation=2), 1),
        "3,000 among 2,000 corners, 10 sorties": (partial(among_zones, 400), 10),
    }
    dv.solve(among_zones(100, 0), time_limit=0.1)  # loads the kernels and the libraries
    for number, (case, (problem_of, sorties)) in enumerate(cases.items()):
        row = partial(Measurement, "Time limits at the largest sizes", case)
        most = 0.0
        for limit in 1, 3:
            problem = problem_of(10 * number + limit)  # with other zones each time, so that no table is used again
            plans, seconds = wall_timed(partial(dv.solve_sorties, problem, sorties, time_limit=limit))
            most = max(most, 100 * (seconds / limit - 1))
            yield row(f"Targets visited in {limit} s", sum(len(plan.sequence) for plan in plans), at_least=1)
        yield row("Largest overrun", most, "%", at_most=20)


def replans(plans: list[dv.Plan]) -> Iterator[Measurement]:
    logging.getLogger("dvop").setLevel(logging.ERROR)  # each moved state is a warning
    rng = np.random.default_rng(0)

    def noisy_replan(plan: dv.Plan, latest: float) -> Callable[..., dv.Plan]:
        now = rng.uniform(0, latest * plan.duration)
        position, velocity, _ = plan.trajectory.at(now)
        visited = np.array(plan.sequence)[plan.trajectory.visit_times < now]
        state = rng.normal(position, 0.2), rng.normal(velocity, 0.1)
        return partial(dv.replan, plan, *state, budget=(plan.problem.budget or 0) - now, visited=visited)

    answered = 0
    for number in range(100):
        try:
            answered += bool(noisy_replan(plans[number % len(plans)], latest=1)(time_limit=0.05))
        except (dv.InputError, dv.OutOfReachError, dv.SolverError):
            continue
    row = partial(Measurement, "Replanning", "Field of 80")
    yield row("Noisy states that give a plan", answered, "of 100", at_least=100)

    shares, times = [], []
    for plan in 4 * plans:
        replan = noisy_replan(plan, latest=0.75)
        cold, seconds = wall_timed(partial(dv.solve, replan(time_limit=1e-3).problem))
        quick, spent = wall_timed(partial(replan, time_limit=0.02 * seconds))
        shares.append(100 * quick.reward / cold.reward)
        times.append(1e3 * spent)
    yield row("Share of a cold solve's reward, given 2 % of its time", float(np.mean(shares)), "%", at_least=98)
    yield row("Least share", min(shares), "%")
    yield row("Mean time", float(np.mean(times)), "ms")


def measure() -> Iterator[Measurement]:
    yield from kop()
    defaults = {size: default_runs(size) for size in FIELDS}
    for size, runs in defaults.items():
        yield from fields(size, runs)
    yield from overruns()
    yield from replans([plan for plan, _ in defaults[80]])


def draw(figures: pd.DataFrame, path: Path) -> None:
    """Draw the stored shares against the time."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    colours = "#0072B2", "#D55E00", "#009E73"
    shares = figures[(figures.table == _OF_FIELDS) & (figures.unit == "%")]
    for colour, (case, rows) in zip(colours, shares.groupby("case", sort=False), strict=True):
        left.plot([*LEAST_SHARES, 100], [*rows.value, 100], "o-", color=colour, label=case)
    left.set(xscale="log", xlabel="time limit (% of the default run's time)", ylabel="reward (% of the default run's)")
    on_kop = figures[figures.table == _OF_KOP].pivot(index="case", columns="quantity", values="value")
    on_kop = on_kop.loc[[f"Limit of {milliseconds} ms" for milliseconds in KOP_MILLISECONDS]]
    for colour, method in zip(colours, ("fast", "lns"), strict=False):
        right.plot(on_kop[f"Time of `{method}`"], on_kop[f"`{method}`"], "o-", color=colour, label=method)
    right.set(xscale="log", xlabel="time taken on a KOP case (ms)", ylabel="reward (% of the optimum)")
    for axes in left, right:
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    figure.savefig(path, dpi=120, metadata={"Software": None})
