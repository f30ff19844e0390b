"""Jobs.

[Holds, required targets, take-off, zones and deviation](jobs.md), at the default effort and with seed 0. The pole job
is invented: 60 poles with 20 s at each, five of them required, one no-fly polygon, from the ground under `px4`. The
field has 1,000 random targets in a square of 2 km, among 50 random polygons of 4 to 12 corners, some of them concave;
the targets inside those are skipped. The corridors are nine routes with a `max_deviation` of 0.5 or 2 m, whose convex
lower bounds are in `tests/data/`.
"""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

import dvop_lib as dv
from dvop_lib.model.documents import problem_from
from experiments import ROOT
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import peak_gigabytes, timed

_DATA = ROOT / "tests" / "data"


def pole_job(budget: float = 1_500) -> dv.Problem:
    file = _DATA / "faults" / "poles_nofly.geojson"
    return dv.read_problem(file, start=(49.2, 16.4, 0), autopilot="px4", takeoff=True, keep_out=file, budget=budget)


def field_among_polygons(budget: float) -> dv.Problem:
    rng = np.random.default_rng(0)
    polygons = []
    for centre in rng.uniform(100, 1_900, (50, 2)):
        angles = np.linspace(0, 2 * np.pi, rng.integers(4, 13), endpoint=False) + rng.random()
        polygons.append(
            centre + rng.uniform(30, 90, (len(angles), 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        )
    targets, rewards = rng.uniform((0, 0, 20), (2_000, 2_000, 40), (1_000, 3)), rng.integers(1, 11, 1_000)
    fields = {"start": (1_000, 0, 0), "takeoff": True, "budget": budget, "keep_out": polygons}
    return dv.Problem(targets, rewards, autopilot="px4", **fields)  # type: ignore[arg-type]


def poles() -> Iterator[Measurement]:
    runs = [("`fast`", dv.solve, pole_job(), 10)]
    for budget, at_most in (1_500, 60), (1_100, 60), (1_900, 60):
        runs.append(
            ("no zone, `exact`", partial(dv.solve, method="exact"), pole_job(budget).replace(keep_out=None), at_most)
        )
    for name, solver, problem, at_most in runs:
        [(plan, seconds)] = timed(solver, [problem])
        row = partial(Measurement, "One flight", f"Pole job at {problem.budget:,g} s, {name}")
        yield row("Targets visited", len(plan.sequence))
        yield row("Reward", plan.reward)
        yield row("Time", seconds, "s", at_most=at_most)
        if plan.gap is not None:
            yield row("Gap to its bound", 100 * plan.gap, "%", at_most=0)


def among_polygons() -> Iterator[Measurement]:
    for budget in 1_500, 6_000:
        [(plan, seconds)] = timed(dv.solve, [field_among_polygons(budget)])
        row = partial(Measurement, "One flight", f"Field among polygons at {budget:,} s, `fast`")
        yield row("Targets visited", len(plan.sequence))
        yield row("Reward", plan.reward)
        yield row("Time", seconds, "s", at_most=90)
        yield row("Peak memory", peak_gigabytes(), "GB", at_most=1)


def corridors() -> Iterator[Measurement]:
    cases = json.loads((_DATA / "corridors.json").read_text())
    problems = [problem_from({k: v for k, v in case["problem"].items() if k != "format_version"}) for case in cases]
    plans, seconds = zip(*timed(dv.route, problems), strict=True)
    excess = [100 * (plan.duration / case["lower_bound"] - 1) for plan, case in zip(plans, cases, strict=True)]
    row = partial(Measurement, "Routes", "Corridors")
    yield row("Most flight time over the bound", max(excess), "%", at_most=2)
    yield row("Mean time", float(np.mean(seconds)), "s")


def measure() -> Iterator[Measurement]:
    yield from corridors()
    yield from poles()
    yield from among_polygons()
