"""The constraints, and their verification on trajectories that are written out by hand."""

import math

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.model.documents import format_version, problem_document, problem_from
from dvop_planner.model.verifier import find_faults
from dvop_planner.model.zones import MAX_CORNERS

PLAIN = dv.Problem([(4, 0, 2), (9, 9, 3)], start=(0, 0, 0), budget=30, vehicle=dv.Vehicle(5, 5, 0))
SQUARE = [(1, 1), (3, 1), (3, 3), (1, 3)]


def circle(corners):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return 50 + np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"holds": [1, -2]}, r"holds\[1\] must not be negative"),
        ({"holds": [1]}, "holds has 1 entries"),
        ({"required": [True, "no"]}, r"required\[1\] must be true or false"),
        ({"takeoff": "yes"}, "takeoff must be true or false"),
        ({"takeoff": True, "start_velocity": (1, 0, 0)}, "at rest"),
        ({"max_deviation": -1}, "max_deviation must not be negative"),
        ({"keep_out": [SQUARE, [(1, 1), (3, 3), (3, 1), (1, 3)]]}, r"keep_out\[1\] crosses .* at x, y = 2, 2"),
        ({"keep_out": [[(1, 1), (2, 2), (3, 3)]]}, "has no area"),
        ({"keep_out": [[(1, 1), (2, 2), (1, 1)]]}, "three or more"),
        ({"keep_out": SQUARE}, r"keep_out\[0\]\[0\] must be a list"),
        ({"keep_out": [circle(MAX_CORNERS), SQUARE]}, "2,004 corners; the limit is 2,000"),
        ({"keep_out": [circle(MAX_CORNERS)], "keep_in": SQUARE}, "2,004 corners; the limit is 2,000"),
        ({"keep_out": [SQUARE], "end": (2, 1.5, 0)}, r"end is 0.5 m inside keep_out\[0\]"),
        ({"keep_in": SQUARE}, "start is 1.414 m outside keep_in"),
    ],
)
def test_bad_fields_name_their_cause(fields, cause):
    with pytest.raises(dv.InputError, match=cause):
        PLAIN.replace(**fields)


def test_only_a_field_that_is_used_makes_version_3():
    idle = PLAIN.replace(holds=[0, 0], required=[False, False], keep_out=[])
    assert idle == PLAIN and format_version(idle) == 1
    uses = {"holds": [0, 1], "required": [1, 0], "takeoff": True, "keep_out": [SQUARE], "max_deviation": 0}
    for name, value in (uses | {"keep_in": np.subtract(SQUARE, 2)}).items():
        job = PLAIN.replace(**{name: value})
        assert (job.job, format_version(job)) == ([name], 3) and problem_from(problem_document(job)) == job


def test_a_take_off_has_the_lowest_target_as_its_floor():
    assert PLAIN.replace(takeoff=True).floor == 2 and PLAIN.replace(takeoff=True, floor=1).floor == 1
    preset = dv.Problem(PLAIN.targets, start=(0, 0, 0), takeoff=True, autopilot="px4")
    assert (preset.floor, preset.ceiling) == (2, 3)


def test_holds_stay_with_their_targets():
    job = PLAIN.replace(holds=[1, 2], required=[True, False])
    assert job.replace(targets=job.targets[::-1]).holds == (2, 1)
    assert job.replace(targets=np.add(job.targets, 1)).holds == (1, 2)
    fewer = job.replace(targets=job.targets[1:], rewards=None)
    assert (fewer.holds, fewer.required) == ((2,), None)


@pytest.mark.parametrize("method", ["lns", "bnb"])
def test_the_papers_methods_plan_without_a_job_and_say_so(method, caplog):
    job = PLAIN.replace(holds=[100, 100], takeoff=True, keep_out=[SQUARE])
    plan = dv.solve(job, method, **({"milp": "table", "flights": "cone"} if method == "bnb" else {}))
    assert (plan.problem, plan.reward) == (PLAIN, 2)
    assert "without holds, takeoff, keep_out, floor" in caplog.text


def inspection():
    """Up by 1 m; to a target 4 m east, on a parabola that bulges 1 m north; 3 s there; straight back, and down."""
    steps = [(1, 0, 0, 1), (1, 0, 0, -1), (1, 1, 1, 0), (1, 1, -1, 0), (1, -1, -1, 0), (1, -1, 1, 0), (3, 0, 0, 0)]
    steps += [(2, -1, 0, 0), (2, 1, 0, 0), (1, 0, 0, -1), (1, 0, 0, 1)]
    problem = PLAIN.replace(targets=[(4, 0, 1), (9, 9, 3)], holds=[3, 0], required=[True, False], takeoff=True)
    return {
        "problem": problem_document(problem), "sequence": [0], "reward": 1, "duration": 15, "status": "feasible",
        "reward_upper_bound": None, "duration_lower_bound": None,
        "trajectory": {
            "initial_velocity": [0, 0, 0], "durations": [step[0] for step in steps],
            "accelerations": [step[1:] for step in steps], "visit_steps": [6],
        },
    }  # fmt: skip


def wall_from(y, west=1.9, east=2.1):
    return [(west, y), (east, y), (east, 5), (west, 5)]


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({}, None),
        ({"holds": [3 + 1e-6, 0]}, "target 0 is not held"),
        ({"required": [True, True]}, "required target 1 is skipped"),
        ({"takeoff": None}, "1 m under the floor"),
        ({"floor": 1 + 3e-6}, "not vertical, with a rest at the floor"),
        ({"floor": 0.7}, "not vertical, with a rest at the floor"),
        ({"keep_out": [wall_from(1)]}, None),
        ({"keep_out": [wall_from(1 - 3e-6)]}, "enters keep_out[0]"),
        ({"keep_out": [wall_from(6), wall_from(0.2, 0.3, 0.30001)]}, "enters keep_out[1]"),
        ({"keep_out": [[(-9, -9), (9, -9), (0, 9)]]}, "enters keep_out[0]"),
        ({"keep_in": [(0, 0), (4, 0), (4, 1), (0, 1)]}, None),
        ({"keep_in": [(0, 0), (4, 0), (4, 1 - 3e-6), (0, 1 - 3e-6)]}, "leaves keep_in"),
        ({"max_deviation": 1}, None),
        ({"max_deviation": 1 - 3e-6}, "leg 0 strays"),
    ],
)
def test_the_verifier_finds_each_breach_and_no_other(fields, fault):
    plan = inspection()
    plan["problem"] |= fields
    faults = find_faults(plan)
    assert fault in faults[0] if fault else faults == []


def test_a_hold_must_be_at_rest_from_the_visit_on():
    plan = inspection()
    plan["problem"] |= {"targets": [(2, 1, 1), (9, 9, 3)], "holds": [0.5, 0]}
    plan["trajectory"]["visit_steps"] = [4]
    assert find_faults(plan) == ["target 0 is not held at rest for 0.5 s"]


def test_deviation_is_measured_from_the_detours():
    plan = inspection() | {"detours": [[(0.5, 0.5, 1), (2, 1, 1), (3.5, 0.5, 1)], []]}
    plan["problem"]["max_deviation"] = 0.25
    assert find_faults(plan) == []
    assert "strays" in find_faults(plan | {"detours": [[], []]})[0]
    assert "each leg" in find_faults(plan | {"detours": [[]]})[0]
    assert "finite" in find_faults(plan | {"detours": [[(math.nan, 0, 0)], []]})[0]
