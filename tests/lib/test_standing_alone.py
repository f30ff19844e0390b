"""These tests need nothing of the planner: not its modules, and not its verifier."""

import subprocess
import sys
from pathlib import Path

import pytest

import dvop_lib as dv
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.vehicle import Vehicle

ROOT = Path(__file__).parents[2]
COLLECT = "import sys, pytest; sys.modules['dvop_planner'] = None; sys.exit(pytest.main(sys.argv[1:]))"


def test_a_test_cannot_reach_the_planner(line):
    with pytest.raises(ImportError, match="dvop_planner"):
        dv.solve(line)


@pytest.mark.slow
def test_no_test_module_imports_the_planner():
    command = [sys.executable, "-c", COLLECT, "--collect-only", "-q", "tests/lib"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"targets": [(1, 1e-5)]}, "position"),
        ({"end": (2.00001, 0)}, "position"),
        ({"start_velocity": (0, 1e-5)}, "velocity"),
        ({"max_speed": 1.99999}, "speed"),
        ({"gravity": 0.01}, "thrust"),
        ({"budget": 1.99999}, "budget"),
    ],
)
def test_the_check_of_a_trajectory_finds_each_fault(change, fault, assert_flies):
    problem = Problem([(1, 0)], start=(0, 0), end=(2, 0), vehicle=Vehicle(2, 2, gravity=0), budget=2)
    dash = Trajectory((0, 0, 0), (0, 0, 0), [1, 1], [(2, 0, 0), (-2, 0, 0)], [1])
    assert_flies(problem, [0], dash)
    with pytest.raises(AssertionError, match=f"^{fault}"):
        assert_flies(problem.replace(**change), [0], dash)
