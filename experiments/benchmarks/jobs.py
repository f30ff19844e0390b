"""Jobs.

[Holds, required targets, take-off, zones and deviation](jobs.md), at the default effort and with seed 0. The pole job
is invented: 60 poles with 20 s at each, five of them required, one no-fly polygon, from the ground under `px4`.
`exact` has a time limit of 60 s, and its gap is to its own bound. The
field has 1,000 random targets in a square of 2 km, among 50 random polygons of 4 to 12 corners, some of them concave;
the targets inside those are skipped. The corridors are nine routes with a `max_deviation` of 0.5 or 2 m, whose convex
lower bounds are in `tests/data/`.
"""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

import dvop_lib as dv
from dvop_planner.model.documents import problem_from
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
    """The job's battery lasts 1,500 s, and only that case has limits. Each proof is stopped after a minute."""
    [(plan, seconds)] = timed(dv.solve, [pole_job()])
    yield from outcome("Pole job at 1,500 s, `fast`", plan, seconds, at_most=10)
    for budget in 1_100, 1_500, 1_900:
        [(plan, seconds)] = timed(
            partial(dv.solve, method="exact", time_limit=60), [pole_job(budget).replace(keep_out=None)]
        )
        case = f"Pole job at {budget:,} s, no zone, `exact`"
        yield from outcome(case, plan, seconds, at_most=60 if budget == 1_500 else None)
        yield Measurement("One flight", case, "Gap", 100 * (plan.gap or 0), "%", at_most=0 if budget == 1_500 else None)


def outcome(case: str, plan: dv.Plan, seconds: float, at_most: float | None) -> Iterator[Measurement]:
    yield Measurement("One flight", case, "Targets visited", len(plan.sequence))
    yield Measurement("One flight", case, "Reward", plan.reward)
    yield Measurement("One flight", case, "Time", seconds, "s", at_most=at_most)


def among_polygons() -> Iterator[Measurement]:
    for budget in 1_500, 6_000:
        [(plan, seconds)] = timed(dv.solve, [field_among_polygons(budget)])
        case = f"Field among polygons at {budget:,} s, `fast`"
        yield from outcome(case, plan, seconds, at_most=90)
        yield Measurement("One flight", case, "Peak memory", peak_gigabytes(), "GB", at_most=1)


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
