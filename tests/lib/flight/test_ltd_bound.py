import numpy as np
import pytest

from dvop_lib.flight import ltd
from dvop_lib.flight.ltd_bound import takes_longer
from dvop_lib.flight.ltd_flight import fastest_path
from dvop_lib.flight.path import cost
from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle


def rules_out(path, time, limits):
    return takes_longer(path, time, np.empty((len(path), 3)), limits)


def test_a_time_that_was_flown_is_never_ruled_out(kind, awkward_problem):
    for seed in range(100):
        problem = awkward_problem(kind, seed, size=1 + seed % 6)
        for limits in ltd.equal_shares(problem), ltd.full_limits(problem):
            path = fastest_path(problem, None, limits)
            assert not rules_out(path, cost(path), limits)


@pytest.mark.parametrize("kind", ["magnitude", "per-axis"])
def test_the_bound_is_tight_on_a_zigzag(kind):
    problem = Problem([(2, 0), (0, 0), (2, 0)], start=(0, 0), vehicle=Vehicle(3, 2, 0, kind))
    limits = ltd.full_limits(problem)
    path = fastest_path(problem, None, limits)
    assert rules_out(path, 7.8, limits)
    assert not rules_out(path, 8.0, limits)  # four dashes of 2 s
