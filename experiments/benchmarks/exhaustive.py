"""Exhaustive exploration at the settings of the paper's largest row: 15 random targets (instance 0), thrust 11.5,
gravity 10 and a budget of 20 s. The error of its flight times is taken against the middle of a bracket 0.02 % wide,
on random routes of 1 to 10 of those targets.
"""

import time
from collections.abc import Iterator

import numpy as np

import dvop_lib as dv
from dvop_lib.flight.bracket import bracket
from dvop_lib.flight.cone.solver import Conditions
from dvop_lib.flight.estimate import flight_times
from dvop_lib.search.exhaustive import explore
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import peak_gigabytes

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
    yield Measurement("largest error of 100 flight times", max(errors), "%", at_most=0.2)

    explore(PROBLEM.replace(budget=7))  # compiles
    started = time.process_time()
    found = explore(PROBLEM.replace(budget=20))
    yield Measurement("time", (time.process_time() - started) / 60, "min", at_most=30)
    yield Measurement("nodes generated", found.generated / 1e6, "million", at_least=3.9)
    yield Measurement("valid nodes", len(found.nodes) / 1e6, "million")
    yield Measurement("peak memory", peak_gigabytes(), "GB", at_most=4)
