"""Fixtures for the tests of the paper's part, which run with `dvop_planner` blocked."""

import sys
from fractions import Fraction

import numpy as np
import pytest

from tests.lib import problems

MISS = 1e-6  # metres at a point, and m/s at a given velocity
SLACK = 1 + 1e-9  # on the limits and the budget


@pytest.fixture(autouse=True)
def without_the_planner(monkeypatch):
    """Make every import of the planner fail, even of a module that other tests have loaded."""
    loaded = [name for name in sys.modules if name.startswith("dvop_planner.")]
    for name in "dvop_planner", *loaded:
        monkeypatch.setitem(sys.modules, name, None)


@pytest.fixture
def any_problem():
    return problems.any_problem


@pytest.fixture
def awkward_problem():
    return problems.awkward_problem


@pytest.fixture(params=problems.KINDS)
def kind(request):
    """Each kind of awkward problem."""
    return request.param


@pytest.fixture
def assert_flies():
    """Checks a trajectory against the paper's section 3, by integrating its steps in exact fractions."""

    def check(problem, sequence, trajectory):
        sequence = list(sequence)
        vehicle = problem.vehicle
        order = np.inf if vehicle.limits == "per-axis" else 2
        positions, velocities = _states(trajectory)
        assert len(set(sequence)) == len(sequence) == len(trajectory.visit_steps), "visits"
        assert sorted(trajectory.visit_steps) == list(trajectory.visit_steps), "order"
        assert min(trajectory.durations, default=0) >= 0, "durations"
        assert problem.budget is None or sum(trajectory.durations) <= problem.budget * SLACK, "budget"
        points = [problem.start, *(problem.targets[target] for target in sequence), problem.end]
        for step, point in zip([0, *trajectory.visit_steps, -1], points, strict=True):
            assert _size(positions[step] - _exact(point)) <= MISS, "position"
        for step, given in (0, problem.start_velocity), (-1, problem.end_velocity):
            assert given == "free" or _size(velocities[step] - _exact(given)) <= MISS, "velocity"
        for velocity in velocities:  # within a step, the speed is greatest at one of its ends
            assert _size(velocity, order) <= vehicle.max_speed * SLACK, "speed"
        for x, y, z in trajectory.accelerations:
            assert _size([x, y, z + vehicle.gravity], order) <= vehicle.max_thrust_acceleration * SLACK, "thrust"

    return check


def _states(trajectory):
    """The positions and the velocities at the edges of the steps."""
    positions = [_exact(trajectory.start)]
    velocities = [_exact(trajectory.initial_velocity)]
    for duration, acceleration in zip(map(Fraction, trajectory.durations), trajectory.accelerations, strict=True):
        velocities.append(velocities[-1] + _exact(acceleration) * duration)
        positions.append(positions[-1] + (velocities[-2] + velocities[-1]) * (duration / 2))
    return positions, velocities


def _exact(vector):
    return np.array([Fraction(component) for component in vector])


def _size(vector, order=2):
    return np.linalg.norm(np.array(vector, float), order)
