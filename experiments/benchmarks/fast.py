"""Our heuristic.

Single runs of [`fast`](fast.md) at the default effort, with seed 0. `exact` proves the optima of the fields and of
Sets 1, 3 and 64 in the same run. The survey is a shuffled grid of 16 by 16 points 20 m apart (12 m/s, 3 m/s²), against
the quicker of two lawnmower patterns. Against the paper's heuristic `lns`, at the paper's settings, `fast` gets the CPU
time that `lns` took as its time limit.

The classical orienteering problem is the limit of speed 1, no gravity and a thrust of 10,000, or 1,000 for the
instance library OPLib. Its best known rewards are quoted: from the logs of ctu-mrs/vns_dopn and, for OPLib, from the
literature up to 2019, so beating one (a negative gap) is no record. The rewards of the evolutionary algorithm EA4OP
and of Santini's adaptive large neighbourhood search (ALNS) are quoted too. OPLib's rewards count the depot's score,
which is added to ours. They also round each distance to a whole number, while we fly the true ones, and no allowance
is made for that. The search was not designed on the held-out files. The mean gap of all large files once showed
that shorter waves lose reward, which was then mended on the other files alone.
"""

import math
import time
from collections.abc import Iterator
from functools import partial
from itertools import chain, product

import numpy as np
import pandas as pd

import dvop_lib as dv
from experiments.benchmarks import Measurement, third_party_file
from experiments.benchmarks._cases import Case, Timed, classical, kop_cases, larger, peak_gigabytes, random_cases, timed

PROVABLE = {"Set 1": (10, 15, 20, 25, 30), "Set 3": (10, 15, 20, 25, 30), "Set 64": (10, 15)}
TUNED_ON = ("kroA150", "kroA200", "pr299", "rd400", "u574", "pr1002", "rl1304")  # seen while designing the search


def ball(size: int, budget: float) -> dv.Problem:
    problem = dv.instances.random_ball(0, budget, size, 10 * size ** (1 / 3))
    return problem.replace(rewards=np.random.default_rng(0).uniform(1, 10, size), vehicle=dv.Vehicle(9, 15))


def field(size: int, width: float, budget: float, autopilot: str = "px4", seed: int = 0) -> dv.Problem:
    rng = np.random.default_rng(seed)
    targets, rewards = rng.uniform((0, 0, 10), (width, width, 40), (size, 3)), rng.integers(1, 11, size)
    return dv.Problem(targets, rewards, start=(width / 2, 0, 20), budget=budget, autopilot=autopilot)


def grid_of_zones(count: int, width: float, seed: int = 0) -> list[np.ndarray]:
    """Squares at random angles, one to each cell of a grid. They leave the edges of a field free."""
    rng = np.random.default_rng(seed)
    columns = math.ceil(math.sqrt(count))
    cells = np.column_stack(np.divmod(np.arange(count), columns))
    centres = cells + rng.uniform(0.4, 0.6, (count, 2))
    angles = rng.random((count, 1)) + np.arange(4) * np.pi / 2
    corners = centres[:, None] + 0.3 * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    return list(corners * width / columns)


def mean_seconds(results: list[Timed]) -> float:
    return float(np.mean([result.cpu_seconds for result in results]))


def shortfalls(cases: list[Case], results: list[Timed]) -> np.ndarray:
    return 100 * (1 - np.array([result.plan.reward for result in results]) / [case.optimum for case in cases])


def gaps(name: str, cases: list[Case], most: float, seconds: float | None = None) -> Iterator[Measurement]:
    results = timed(dv.solve, [case.problem for case in cases])
    row = partial(Measurement, "Known optima", name)
    yield row("Mean gap", shortfalls(cases, results).mean(), "%", at_most=most)
    yield row("Largest gap", shortfalls(cases, results).max(), "%")
    yield row("Mean time", mean_seconds(results), "s", at_most=seconds)


def proved(problems: list[dv.Problem]) -> list[Case]:
    return [Case(problem, dv.solve(problem, "exact", seed=1).reward_upper_bound or 0) for problem in problems]


def with_presets() -> Iterator[Measurement]:
    for size, budget, seconds in (30, 300, 5), (1_000, 1_500, 60):
        [(plan, spent)] = timed(dv.solve, [field(size, 1_000, budget)])
        row = partial(Measurement, "Large instances", f"Field of {size:,}, 1 km wide, `px4`")
        yield row("Targets visited", len(plan.sequence))
        yield row("Time", spent, "s", at_most=seconds)
    yield row("Peak memory", peak_gigabytes(), "GB", at_most=1)
    kinds = product(("px4", "ardupilot", "mrs"), ((60, 30), (60, 45), (300, 60), (300, 90)))
    fields = [field(15, *scale, autopilot, seed) for seed, (autopilot, scale) in enumerate(kinds)]
    yield from gaps("Fields of 15", proved(fields), 1)


def small() -> Iterator[Measurement]:
    for name, cases in ("KOP", kop_cases()), ("Random", list(chain(*random_cases()))):
        yield from gaps(name, cases, 0.1, 1)


def set_64() -> Iterator[Measurement]:
    reward = dv.solve(larger("Set 64", 25)).reward
    yield Measurement("Of the longest proof", "Set 64 at 25 s", "Reward", reward, at_least=744)


def balls() -> Iterator[Measurement]:
    problems = [ball(size, size * seconds) for size in (300, 1_000) for seconds in (0.3, 0.8)]
    for problem, (plan, spent) in zip(problems, timed(dv.solve, problems), strict=True):
        row = partial(Measurement, "Large instances", f"Ball of {len(problem.targets):,} at {problem.budget:,g} s")
        yield row("Targets visited", len(plan.sequence))
        yield row("Time", spent, "s", at_most=30)


def survey() -> Iterator[Measurement]:
    rows = 20 * np.array([(x if y % 2 == 0 else 15 - x, y) for y in range(16) for x in range(16)])
    problem = dv.Problem(rows, start=(-20, 0), vehicle=dv.Vehicle(12, 3, 0))
    mown = min(dv.route(problem.replace(targets=order)).duration for order in (rows, rows[:, ::-1]))
    problem = problem.replace(targets=np.random.default_rng(0).permutation(rows), budget=2 * mown)
    plan, row = dv.solve(problem), partial(Measurement, "Against a lawnmower pattern", "Survey")
    yield row("Targets visited", len(plan.sequence), f"of {len(rows)}")
    yield row("Flight time saved", 100 * (1 - plan.duration / mown), "%", at_least=0)


def oplib_case(file: str, length: float, best: float) -> tuple[dv.Problem, float, float]:
    """The problem, the depot's score and the best known reward."""
    path = third_party_file(f"benchmarks/oplib-large/{file}")
    problem = dv.read_problem(path, budget=length, max_speed=1, max_thrust_acceleration=1_000, gravity=0)
    return problem, float(path.read_text().partition("NODE_SCORE_SECTION")[2].split()[1]), best


def oplib_runs(rows: pd.DataFrame) -> pd.DataFrame:
    problems, depots, best = zip(*map(oplib_case, rows.file, rows.cost_limit, rows.best_reward), strict=True)
    plans, seconds = zip(*timed(dv.solve, problems), strict=True)
    return rows.assign(gap=100 * (1 - np.add([plan.reward for plan in plans], depots) / best), seconds=seconds)


def oplib(name: str, nodes: range, gap: float, seconds: float) -> Iterator[Measurement]:
    rows = pd.read_csv(third_party_file("reference/oplib_best.csv"))
    rows = rows[rows.nodes.isin(nodes)]
    runs, case = oplib_runs(rows), f"{name}, {len(rows)} files"
    row = partial(Measurement, "OPLib, mean gaps", case)
    yield row("`fast`", runs.gap.mean(), "%", at_most=gap)
    for method in "ea4op", "alns":
        yield row(f"{method.upper()}, quoted", 100 * (1 - rows[f"{method}_reward"] / rows.best_reward).mean(), "%")
    row, unseen = partial(Measurement, "OPLib, `fast` alone", case), runs[~runs.file.str.startswith(TUNED_ON)]
    yield row("Largest gap", runs.gap.max(), "%")
    yield row("Longest time", runs.seconds.max(), "s", at_most=seconds)
    yield row("Held-out files", len(unseen))
    yield row("Their mean gap", unseen.gap.mean(), "%")


def time_limits() -> Iterator[Measurement]:
    overruns = []
    for size, limit in (30, 0.5), (300, 1), (1_000, 3):
        problem, began = ball(size, 0.3 * size), time.monotonic()
        dv.solve(problem, time_limit=limit)
        overruns.append(100 * abs((time.monotonic() - began) / limit - 1))
    yield Measurement(
        "Time limits",
        "0.5, 1 and 3 s, on balls of 30 to 1,000",
        "Largest deviation of the wall time",
        max(overruns),
        "%",
        at_most=10,
    )


def growth() -> Iterator[Measurement]:
    smaller, largest = timed(dv.solve, [ball(size, 0.3 * size) for size in (1_000, 10_000)])
    row = partial(Measurement, "Large instances", "Ball of 10,000 at 3,000 s")
    yield row("Targets visited", len(largest.plan.sequence))
    yield row("Time", largest.cpu_seconds, "s")
    yield row("Peak memory", peak_gigabytes(), "GB", at_most=1)
    yield row("Time over that of 1,000", largest.cpu_seconds / smaller.cpu_seconds, "×", at_most=15)


def against_lns() -> Iterator[Measurement]:
    gains = []
    for budget in range(15, 50, 5):
        theirs = dv.solve(larger("Set 64", budget), "lns")
        gains.append(100 * (dv.solve(theirs.problem, time_limit=theirs.cpu_seconds).reward / theirs.reward - 1))
    row = partial(Measurement, "Against `lns`", "Set 64 at 15 to 45 s")
    yield row("Mean gain in reward", float(np.mean(gains)), "%", at_least=5)
    yield row("Least gain", min(gains), "%")


def against_classical() -> Iterator[Measurement]:
    rows = pd.read_csv(third_party_file("reference/classical_op.csv"))
    problems = [classical(file, budget, 1, 10_000) for file, budget in zip(rows.file, rows.length_budget, strict=True)]
    shares = [dv.solve(problem).reward for problem in problems] / rows.reward
    row = partial(Measurement, "Classical problem", "Instances of vns_dopn")
    yield row("Mean share of the best known reward", 100 * shares.mean(), "%", at_least=99)
    yield row("Cases above a known optimum", (shares[rows.status == "optimal"] > 1).sum(), at_most=0)


def provable() -> Iterator[Measurement]:
    problems = [larger(name, budget) for name in PROVABLE for budget in PROVABLE[name]]
    yield from gaps("Sets 1, 3 and 64", proved(problems), 1.5)


def measure() -> Iterator[Measurement]:
    yield from chain(with_presets(), small(), set_64(), balls(), survey(), growth(), time_limits())
    yield from oplib("Up to 400 nodes", range(401), 0.4, 5)
    yield from oplib("Over 400 nodes", range(401, 10_000), 1, 30)
    yield from chain(provable(), against_lns(), against_classical())
