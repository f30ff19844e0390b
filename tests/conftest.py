"""The checks and oracles that several folders share.

The planner is imported only inside fixtures, since `tests/lib/` is collected and run without it.
"""

import os
import signal
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.bounds import milp
from dvop_lib.bounds.milp_solvers import Solver
from dvop_lib.model.errors import InputError
from dvop_lib.runtime.stopping import StoppingCriterion
from tests.lib import problems

pytest.register_assert_rewrite("tests.verification")


def pytest_configure():
    """A shell's background jobs ignore Ctrl-C, which some tests press."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def reference_file():
    """Gives the path of a third-party file, which the project does not ship."""

    def path_of(name):
        folder = os.environ.get("DVOP_REFERENCE_DIR")
        if not folder:
            pytest.skip("needs third-party files: set DVOP_REFERENCE_DIR")
        return Path(folder, name)

    return path_of


@pytest.fixture
def assert_flyable():
    """Checks a plan by the project's verifier and, where it is at hand, by the outside checker."""
    from tests import verification

    return verification.assert_flyable


@pytest.fixture
def assert_flies(assert_flyable):
    """Checks a trajectory in the same way. `tests/lib/` has a check of its own under this name."""

    def check(problem, sequence, trajectory):
        assert_flyable(dv.Plan(problem, "test", 0, tuple(map(int, sequence)), trajectory))

    return check


@pytest.fixture
def brute_force():
    """Gives the most reward that is flown, and the most that is not refuted, over every order of every subset."""
    from dvop_planner.constraints.takeoff import airborne
    from dvop_planner.constraints.trajectories import TrajectorySolver
    from dvop_planner.preprocessing.required import required_targets

    def most_reward(problem):
        problem = airborne(problem)
        solver = TrajectorySolver(problem)
        required = set(required_targets(problem))
        flown = possible = -1.0
        orders = [()]
        while orders:
            order = orders.pop()
            lower, trajectory = solver.within_budget(order, gap=np.inf)
            if lower <= problem.budget:
                if required <= set(order):
                    possible = max(possible, problem.reward_of(order))
                    flown = max(flown, problem.reward_of(order) if trajectory else -1)
                orders += [(*order, target) for target in range(len(problem.targets)) if target not in order]
        return flown, possible

    return most_reward


@pytest.fixture
def line():
    return problems.LINE


@pytest.fixture(params=["gurobi", "scip"])
def milp_name(request):
    """The name of each MILP solver that can run here."""
    try:
        Solver(request.param, StoppingCriterion())
    except InputError as reason:
        pytest.skip(str(reason))
    return request.param


@pytest.fixture
def made_up_costs():
    """Gives primitives that take a random while longer than top speed would."""

    def costs_for(problem, seed=0):
        size = len(problem.targets)
        delays = np.random.default_rng(seed).uniform(0, 1, (size, size, size + 1))

        @cache
        def cost(j, i, k):
            points = problem.waypoints((j, i))[1:] if k is None else problem.waypoints((j, i, k))[1:-1]
            return milp.cruise_time(problem, points) + delays[j, i, size if k is None else k]

        return cost

    return costs_for


@pytest.fixture
def total_cost():
    """Gives the cost of a bounding sequence, by equation 35."""

    def total(problem, cost, sequence):
        if len(sequence) == 1:
            return 0
        triplets = zip(sequence, sequence[1:], [*sequence[2:], None], strict=False)
        entry = milp.cruise_time(problem, problem.waypoints(sequence[:2])[1:-1])
        return (entry + sum(cost(*triplet) for triplet in triplets) + milp.arrival_time(problem, sequence[-1])) / 2

    return total
