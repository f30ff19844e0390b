"""Two threads.

Wall times, which need two idle cores. The serial share is the part of the CPU time during which the other thread had
nothing to do. On cores that do not slow each other, a share s gives a speed-up of 2 / (1 + s). Those of a shared host
do, by an amount that changes from minute to minute: the first table has the speed-up of work with no serial part. So
the serial share has the tighter limit.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import dvop_lib as dv
from dvop_planner.flight.sections import section_bounds
from dvop_planner.runtime.threads import side_by_side, using_threads
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import larger
from experiments.benchmarks.fast import ball, field


def compared(table: str, case: str, planner: Callable[..., Any], most_serial: float) -> Iterator[Measurement]:
    flights, wall, cpu = {}, {}, {}
    for threads in 1, 2:
        began = time.monotonic(), time.process_time()
        plans = planner(threads=threads)
        wall[threads], cpu[threads] = np.subtract((time.monotonic(), time.process_time()), began)
        flights[threads] = [plan.trajectory for plan in (plans if isinstance(plans, list) else [plans])]
    row = partial(Measurement, table, case)
    yield row("One thread", wall[1], "s")
    yield row("Two threads", wall[2], "s")
    yield row("Speed-up", wall[1] / wall[2], "×", at_least=1.15)
    yield row("Serial share", 100 * (2 * wall[2] / cpu[2] - 1), "%", at_most=most_serial)
    yield row("Equal plans", 1 + (flights[1] == flights[2]), "of 2", at_least=2)


def machine() -> Iterator[Measurement]:
    problem = larger("Set 1", 35)
    paths = np.random.default_rng(0).permuted(np.tile(np.arange(1, 31), (16_000, 1)), axis=1)[:, :10]
    wall = {1: 0.0, 2: 0.0}
    for threads in 8 * [1, 2]:
        with using_threads(threads):
            began = time.monotonic()
            side_by_side(partial(section_bounds, problem, cells=3), np.array_split(paths, 32))
            wall[threads] += time.monotonic() - began
    yield Measurement("The machine", "Independent cone programs", "Speed-up", wall[1] / wall[2], "×")


def measure() -> Iterator[Measurement]:
    dv.solve(larger("Set 1", 30), "exact")  # compiles
    yield from machine()
    for name, budget in ("Set 1", 35), ("Set 3", 40):
        yield from compared("`exact`", f"{name} at {budget} s", partial(dv.solve, larger(name, budget), "exact"), 16)
    planners: dict[str, Callable[..., Any]] = {
        "Ball of 300 at 90 s": partial(dv.solve, ball(300, 90)),
        "Ball of 1,000 at 300 s": partial(dv.solve, ball(1_000, 300)),
        "Field of 300, 600 m wide, at 500 s": partial(dv.solve, field(300, 600, 500)),
        "Field of 1,000, 1 km wide, at 1,500 s": partial(dv.solve, field(1_000, 1_000, 1_500)),
        "Field of 300, three sorties of 200 s": partial(dv.solve_sorties, field(300, 600, 200), 3),
        "Field of 300, all in sorties of 250 s": partial(dv.solve_sorties, field(300, 600, 250), "all"),
    }
    for case, planner in planners.items():
        yield from compared("`fast`", case, planner, 25)
