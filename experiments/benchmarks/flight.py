"""The cone programs against the paper's five-step NLP, with IPOPT's solver already built, on random 3D routes (speed 3,
thrust 11.5, gravity 10). The search bounds its nodes in batches; a single route leaves most lanes idle. The tracks
come from pmm_uav_planner (Teissing et al., 2024), under three vehicles. The first release is commit 38f7805.
"""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

import dvop_lib as dv
from dvop_lib.bounds.triplets import section_bounds
from dvop_lib.flight import nlp
from dvop_lib.model.documents import problem_from
from dvop_lib.search.tree import BATCH, PREFIX_CELLS
from experiments.benchmarks import Measurement, third_party_file
from experiments.benchmarks._baseline import baseline, today
from experiments.benchmarks._cases import cpu_seconds


def against_ipopt(legs: int) -> Iterator[Measurement]:
    problem = dv.instances.random_ball(0, size=legs - 1).replace(max_thrust_acceleration=11.5, gravity=10)
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(legs - 1), (BATCH, 1)), axis=1)
    paths = np.pad(orders + 1, ((0, 0), (1, 1)), constant_values=(0, legs))
    bound = partial(section_bounds, problem, cells=PREFIX_CELLS)
    nlp.full(problem, orders[-1]), bound(paths)  # builds the solver and loads the kernels
    ipopt = np.mean([cpu_seconds(partial(nlp.full, problem, order)) for order in orders[:8]])
    alone = np.mean([cpu_seconds(partial(bound, path[None])) for path in paths])
    batched = cpu_seconds(partial(bound, paths)) / BATCH
    yield Measurement(f"{legs} legs: the search's bound", 1e6 * batched, "µs")
    yield Measurement(f"{legs} legs: IPOPT's time over that", float(ipopt / batched), "×", at_least=150)
    yield Measurement(f"{legs} legs: the same for a single route", float(ipopt / alone), "×", at_least=150)


def measure() -> Iterator[Measurement]:
    for legs in 10, 20:
        yield from against_ipopt(legs)
    rows = json.loads(third_party_file("reference/routes.json").read_text())
    plans = [dv.route(problem_from(row["problem"])) for row in rows]
    excess = max(plan.duration / row["lower_bound"] - 1 for plan, row in zip(plans, rows, strict=True))
    yield Measurement("15 tracks: flight over the reference lower bound, largest", 100 * excess, "%", at_most=0.1)
    yield Measurement("15 tracks: flight over its own, largest", 100 * max(p.gap or 0 for p in plans), "%", at_most=0.1)
    problems = 20 * [plan.problem for plan in plans]
    now, then = (float(np.mean([run.cpu_seconds for run in of("route", problems)])) for of in (today, baseline))
    yield Measurement("15 tracks: mean time of `route`, with verification", 1e3 * now, "ms")
    yield Measurement("15 tracks: the first release takes", then / now, "×", at_least=2)
