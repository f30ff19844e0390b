import math
import pickle

import numpy as np
import pandas as pd
import pytest

import dvop_lib as dv
from tests.helpers import reference_file

GOOD = dv.Problem([(1, 2), (3, 4, 5)], start=(0, 0), budget=10, vehicle=dv.Vehicle(3, 15))


def test_defaults():
    assert GOOD.targets == ((1, 2, 0), (3, 4, 5)) and GOOD.rewards == (1, 1)
    assert GOOD.end == GOOD.start == GOOD.start_velocity == GOOD.end_velocity == (0, 0, 0)
    assert pickle.loads(pickle.dumps(GOOD)) == GOOD


def test_arrays_and_data_frames_are_lists():
    table = pd.DataFrame({"x": [1, 3], "y": [2, 4], "z": [0, 5], "reward": [1, 1]})
    assert GOOD.replace(targets=table[["x", "y", "z"]], rewards=table.reward, start=np.zeros(2)) == GOOD


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"targets": [(1, math.nan), (0, 0)]}, r"targets\[0\]\[1\] must be finite"),
        ({"targets": [(1,), (0, 0)]}, r"targets\[0\] must have two or three numbers"),
        ({"targets": "12"}, "targets must be a list"),
        ({"targets": np.zeros((10_001, 2))}, "the limit is 10,000"),
        ({"start": (10**400, 0)}, "at most 1e"),
        ({"rewards": [1]}, "rewards has 1 entries, but targets has 2"),
        ({"rewards": [1, -1]}, r"rewards\[1\] must not be negative"),
        ({"rewards": [1, True]}, "must be a number"),
        ({"budget": 0}, "budget must be positive"),
        ({"budget": math.inf}, "budget must be finite"),
        ({"max_speed": -3}, "max_speed must be positive"),
        ({"gravity": -9.81}, "gravity must not be negative"),
        ({"max_thrust_acceleration": 9.81}, "cannot hold the vehicle up.*`gravity=0`"),
        ({"limits": "box"}, "'magnitude' or 'per-axis'"),
        ({"start_velocity": (3, 3)}, "faster than max_speed"),
        ({"end_velocity": "slow"}, "'rest' or 'free'"),
        ({"names": ["a", 2]}, r"names\[1\] must be text"),
        ({"origin": (91, 0, 0)}, "latitude"),
    ],
)
def test_bad_values_name_their_cause(change, message):
    with pytest.raises(dv.InputError, match=message):
        GOOD.replace(**change)


def test_per_axis_limits_bound_each_component():
    assert GOOD.replace(limits="per-axis", start_velocity=(3, 3)).start_velocity == (3, 3, 0)


@pytest.mark.parametrize(
    ("ours", "file"),
    [(dv.instances.tsiligirides_set_2, "tsiligirides_problem_2_budget_15"), (dv.instances.chao_set_64, "set_64_1_15")],
)
def test_bundled_instances_equal_the_published_files(ours, file):
    rows, problem = np.loadtxt(reference_file(f"benchmarks/op/{file}.txt"), skiprows=1), ours()
    assert (problem.start[:2], problem.end[:2]) == (tuple(rows[0, :2]), tuple(rows[1, :2]))
    listed = [(x, y, reward) for (x, y, _), reward in zip(problem.targets, problem.rewards, strict=True)]
    assert sorted(listed) == sorted(map(tuple, rows[2:]))


def test_random_targets_are_seeded_and_uniform_in_the_ball():
    radii = np.linalg.norm(dv.instances.random_ball(0, size=8000).targets, axis=1)
    assert radii.max() <= 10.001 and np.mean(radii < 5) == pytest.approx(1 / 8, abs=0.015)
    assert dv.instances.random_ball(1) == dv.instances.random_ball(1) != dv.instances.random_ball(2)


def test_a_trajectory_is_sampled_up_to_its_end():
    flight = dv.Trajectory((5, 0, 1), (0, 0, 0), [1, 1], [(2, 0, 0), (-2, 0, 0)], [1])
    samples = flight.sample(0.75)
    assert samples.t.tolist() == [0, 0.75, 1.5, 2] and flight.visit_times.tolist() == [1]
    assert samples.x.tolist() == [5, 5 + 0.75**2, 7 - 0.5**2, 7] and samples.vx.tolist() == [0, 1.5, 1, 0]
