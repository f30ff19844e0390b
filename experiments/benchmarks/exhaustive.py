"""Exhaustive exploration.

The paper judges its bounds against every sequence that fits the budget. This is the largest row of its Table 4, on an
instance of our own: 15 random targets (instance 0), a thrust of 11.5 m/s², gravity 10 m/s² and a budget of 20 s. The
error of the flight times is taken on 100 random routes of 1 to 10 of those targets, against the middle of a lower and
an upper bound 0.02 % apart.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import dvop_lib as dv
from dvop_planner.exhaustive.search import explore
from dvop_planner.flight.bracket import bracket
from dvop_planner.flight.cone.solver import Conditions
from dvop_planner.flight.estimate import flight_times
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import peak_gigabytes, published

PROBLEM = dv.instances.random_ball(0).replace(max_thrust_acceleration=11.5, gravity=10)


def error(sequence: np.ndarray) -> float:
    conditions = Conditions(PROBLEM.vehicle, PROBLEM.start_velocity, PROBLEM.end_velocity)
    [estimate] = flight_times(PROBLEM.waypoints(), np.array([[0, *sequence + 1, -1]]), conditions)
    lower, flight = bracket(PROBLEM, sequence.tolist(), gap=2e-4)
    assert flight is not None
    return 100 * abs(2 * estimate / (lower + flight.duration) - 1)


def measure() -> Iterator[Measurement]:
    rng = np.random.default_rng(0)
    errors = [error(rng.permutation(15)[: 1 + trial % 10]) for trial in range(100)]
    row = partial(Measurement, "Exploration", "Ours")
    yield row("Largest error", max(errors), "%", at_most=0.2)

    explore(PROBLEM.replace(budget=7))  # compiles
    started = time.process_time()
    found = explore(PROBLEM.replace(budget=20))
    yield row("Time", (time.process_time() - started) / 60, "min", at_most=30)
    yield row("Nodes", found.generated / 1e6, "million", at_least=3.9)
    yield row("Nodes within the budget", len(found.nodes) / 1e6, "million")
    yield row("Peak memory", peak_gigabytes(), "GB", at_most=4)
    yield Measurement(
        "Exploration", "Table 4, quoted", "Nodes", published("bounds").open_exhaustive.max() / 1e6, "million"
    )
