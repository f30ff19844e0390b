"""Flight times.

The search bounds the time of a route by a [cone program](flight-time.md), many routes at once. Its peer is the paper's
nonlinear program with five steps a leg, solved by IPOPT with the solver already built. Both run on random routes in
three dimensions, at up to 3 m/s, with a thrust of 11.5 m/s² and gravity 10 m/s². Times are for one route.

`dvop route` flies the five tracks of pmm_uav_planner (Teissing et al., 2024) under three vehicles. Its excess is how
much longer the flight is than a lower bound: an independent one, or its own. Its time includes verification.
"""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

import dvop_lib as dv
from dvop_lib.flight import nlp
from dvop_planner.exact.tree import BATCH, PREFIX_CELLS
from dvop_planner.flight.sections import section_bounds
from dvop_planner.model.documents import problem_from
from experiments.benchmarks import Measurement, third_party_file
from experiments.benchmarks._cases import cpu_seconds, timed


def against_ipopt(legs: int) -> Iterator[Measurement]:
    problem = dv.instances.random_ball(0, size=legs - 1).replace(max_thrust_acceleration=11.5, gravity=10)
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(legs - 1), (BATCH, 1)), axis=1)
    paths = np.pad(orders + 1, ((0, 0), (1, 1)), constant_values=(0, legs))
    bound = partial(section_bounds, problem, cells=PREFIX_CELLS)
    nlp.full(problem, orders[-1]), bound(paths)  # builds the solver and loads the kernels
    ipopt = np.mean([cpu_seconds(partial(nlp.full, problem, order)) for order in orders[:8]])
    alone = np.mean([cpu_seconds(partial(bound, path[None])) for path in paths])
    batched = cpu_seconds(partial(bound, paths)) / BATCH
    row = partial(Measurement, "Route", f"{legs} legs")
    yield row("IPOPT", float(1e3 * ipopt), "ms")
    yield row("Cone program, in a batch", 1e6 * batched, "µs")
    yield row("Speed-up, in a batch", float(ipopt / batched), "×", at_least=150)
    yield row("Speed-up, alone", float(ipopt / alone), "×", at_least=100)


def measure() -> Iterator[Measurement]:
    for legs in 10, 20:
        yield from against_ipopt(legs)
    rows = json.loads(third_party_file("reference/routes.json").read_text())
    plans = [dv.route(problem_from(row["problem"])) for row in rows]
    excess = max(plan.duration / row["lower_bound"] - 1 for plan, row in zip(plans, rows, strict=True))
    tracks = partial(Measurement, "`dvop route`", f"{len(rows)} flights")
    yield tracks("Largest excess, independent bound", 100 * excess, "%", at_most=0.1)
    yield tracks("Largest excess, own bound", 100 * max(plan.gap or 0 for plan in plans), "%", at_most=0.1)
    runs = timed(dv.route, 20 * [plan.problem for plan in plans])
    yield tracks("Mean time", 1e3 * float(np.mean([run.cpu_seconds for run in runs])), "ms")
