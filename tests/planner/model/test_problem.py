import dataclasses
import inspect
import math
import pickle
import random

import numpy as np
import pandas as pd
import pytest

import dvop_lib as dv
from dvop_lib.model import instances as papers_instances
from dvop_planner.model.columns import COLUMNS
from dvop_planner.model.documents import format_version, problem_document, problem_from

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


def test_the_fields_keep_their_released_order():
    released = [
        "targets", "rewards", "start", "vehicle", "end", "budget", "start_velocity", "end_velocity", "names", "origin",
        "floor", "ceiling", "z_is_altitude", "altitude_frame", "holds", "required", "takeoff", "keep_out", "keep_in",
        "max_deviation",
    ]  # fmt: skip
    fields = [field.name for field in dataclasses.fields(dv.Problem)]
    assert fields[: len(released)] == released
    assert list(vars(GOOD)) == list(vars(GOOD.replace(holds=[1, 2], budget=3))) == fields
    assert [name for name in inspect.signature(dv.Problem).parameters if name != "autopilot"] == fields


@pytest.mark.parametrize(
    ("name", "arguments"), [("tsiligirides_set_2", ()), ("chao_set_64", ()), ("random_ball", (1,))]
)
def test_the_public_instances_are_the_papers_with_our_fields(name, arguments):
    ours = getattr(dv.instances, name)
    papers = getattr(papers_instances, name)
    assert list(inspect.signature(ours).parameters.values()) == list(inspect.signature(papers).parameters.values())
    problem = ours(*arguments)
    assert isinstance(problem, dv.Problem) and isinstance(problem.vehicle, dv.Vehicle)
    assert (problem.targets, problem.rewards) == (papers(*arguments).targets, papers(*arguments).rewards)
    assert problem.replace(holds=[1] * len(problem.targets), max_climb_rate=1).job == ["holds"]


SQUARE = [(5, 5), (7, 5), (7, 7), (5, 7)]
CHANGES = {
    "rewards": [None, [2, 3], [1], [1, -1]],
    "start": [(0, 0, 1), (6, 6, 1), (0, 0, -4)],
    "end": [None, (1, 1, 2), (6, 6, 2), (90, 0, 2)],
    "budget": [None, 7, -1],
    "start_velocity": ["rest", "free", (2, 0, 0), (0, 0, 2.5), (0, 0, -2.5)],
    "end_velocity": ["rest", "free", (0, 0, 2.5)],
    "vehicle": [dv.Vehicle(3, 15), dv.Vehicle(1, 15), dv.Vehicle(3, 10, max_climb_rate=1, max_descent_rate=2)],
    "names": [None, ["a", "b"], ["a"]],
    "floor": [None, -9, 0.9, 3],
    "ceiling": [None, 1.1, 9],
    "holds": [None, [0, 0], [0, 2], [1, 2, 3]],
    "required": [None, [1, 0], [2, 0]],
    "takeoff": [False, True],
    "keep_out": [None, [SQUARE]],
    "keep_in": [None, [(-9, -9), (9, -9), (9, 9), (-9, 9)], SQUARE],
    "max_deviation": [None, 1, -1],
}


def outcome(make, fields):
    try:
        return make(**fields)
    except dv.InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(5))
def test_replace_gives_what_a_new_problem_with_those_fields_gives(seed):
    rng = random.Random(seed)
    problem = GOOD
    refusals = 0
    for _ in range(300):
        changes = {name: rng.choice(CHANGES[name]) for name in rng.sample(list(CHANGES), 2)}
        replaced = outcome(problem.replace, changes)
        assert replaced == outcome(dv.Problem, vars(problem) | changes), changes
        if isinstance(replaced, str):
            refusals += 1
        else:
            problem = replaced
    assert 50 < refusals < 250


def test_replace_shares_what_does_not_change_and_leaves_the_original():
    problem = GOOD.replace(keep_out=[SQUARE], holds=[1, 0])
    copy = problem.replace(budget=5, start=(1, 0), max_speed=2)
    assert all(getattr(copy, name) is getattr(problem, name) for name in ("targets", "rewards", "holds", "keep_out"))
    assert (problem.budget, problem.start, problem.vehicle.max_speed) == (10, (0, 0, 0), 3)
    assert hash(copy) == hash(dv.Problem(**vars(copy)))


def test_replace_refuses_an_unknown_field():
    with pytest.raises(TypeError, match="budgett"):
        GOOD.replace(budgett=3)


def test_with_targets_keeps_each_column_but_the_names():
    problem = GOOD.replace(rewards=[2, 3], names=["a", "b"], holds=[0, 4], required=[True, False])
    both = problem.with_targets([1, 0])
    assert (both.targets, both.rewards, both.names) == (GOOD.targets[::-1], (3, 2), None)
    assert (both.holds, both.required) == ((4, 0), (False, True))
    assert problem.with_targets([1], rewards=None, budget=4) == GOOD.replace(
        targets=GOOD.targets[1:], rewards=[1], holds=[4], budget=4
    )
    assert problem.with_targets([]) == GOOD.replace(targets=[], rewards=[])
    with pytest.raises(dv.InputError, match="rewards has 2 entries, but targets has 1"):
        problem.with_targets([0], rewards=[1, 2])


@pytest.mark.parametrize("name", COLUMNS)
def test_every_column_is_checked_stored_and_carried(name):
    column = COLUMNS[name]
    entry = {"text": "a", "boolean": True}.get(column.quantity, 2.5)
    problem = GOOD.replace(**{name: [column.default, entry]})
    assert getattr(problem, name) == (column.default, entry)
    assert problem_from(problem_document(problem)) == problem
    assert format_version(problem) == column.format_version
    assert (name in problem.constraints) == column.is_constraint
    if column.is_constraint:
        assert getattr(problem.replace(targets=GOOD.targets[::-1]), name) == (entry, column.default)
        assert GOOD.replace(**{name: [column.default] * 2}) == GOOD
    with pytest.raises(dv.InputError, match=rf"{name}\[1\] must"):
        GOOD.replace(**{name: [entry, None]})
    with pytest.raises(dv.InputError, match=f"{name} has 1 entries"):
        GOOD.replace(**{name: [entry]})
