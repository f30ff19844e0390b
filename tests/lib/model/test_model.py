import dataclasses

import numpy as np
import pytest

from dvop_lib.model import instances
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.vehicle import Vehicle

LINE = Problem([(1, 2), (3, 4, 5)], start=(0, 1), vehicle=Vehicle(3, 15))


def test_the_problem_has_only_the_papers_fields_and_their_defaults():
    assert dataclasses.asdict(LINE) == {
        "targets": ((1, 2, 0), (3, 4, 5)),
        "rewards": (1, 1),
        "start": (0, 1, 0),
        "vehicle": {"max_speed": 3, "max_thrust_acceleration": 15, "gravity": 9.81, "limits": "magnitude"},
        "end": (0, 1, 0),
        "budget": None,
        "start_velocity": (0, 0, 0),
        "end_velocity": (0, 0, 0),
    }
    with pytest.raises(TypeError, match="holds"):
        LINE.replace(holds=[1, 1])


def test_a_change_is_checked_against_the_fields_that_stay():
    with pytest.raises(InputError, match="rewards has 2 entries, but targets has 1"):
        LINE.replace(targets=[(1, 1)])
    with pytest.raises(InputError, match="start_velocity is 2 m/s, which is faster than max_speed 1"):
        LINE.replace(start_velocity=(2, 0)).replace(max_speed=1)


@pytest.mark.parametrize(
    ("ours", "file"),
    [(instances.tsiligirides_set_2, "tsiligirides_problem_2_budget_15"), (instances.chao_set_64, "set_64_1_15")],
)
def test_bundled_instances_equal_the_published_files(ours, file, reference_file):
    rows, problem = np.loadtxt(reference_file(f"benchmarks/op/{file}.txt"), skiprows=1), ours()
    assert (problem.start[:2], problem.end[:2]) == (tuple(rows[0, :2]), tuple(rows[1, :2]))
    listed = [(x, y, reward) for (x, y, _), reward in zip(problem.targets, problem.rewards, strict=True)]
    assert sorted(listed) == sorted(map(tuple, rows[2:]))


def test_random_targets_are_seeded_and_uniform_in_the_ball():
    radii = np.linalg.norm(instances.random_ball(0, size=8000).targets, axis=1)
    assert radii.max() <= 10.001 and np.mean(radii < 5) == pytest.approx(1 / 8, abs=0.015)
    assert instances.random_ball(1) == instances.random_ball(1) != instances.random_ball(2)


def test_a_trajectory_is_sampled_up_to_its_end():
    flight = Trajectory((5, 0, 1), (0, 0, 0), [1, 1], [(2, 0, 0), (-2, 0, 0)], [1])
    samples = flight.sample(0.75)
    assert samples.t.tolist() == [0, 0.75, 1.5, 2] and flight.visit_times.tolist() == [1]
    assert samples.x.tolist() == [5, 5 + 0.75**2, 7 - 0.5**2, 7] and samples.vx.tolist() == [0, 1.5, 1, 0]
