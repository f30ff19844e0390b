import dataclasses
import json
import math
import random

import pytest

import dvop_lib as dv
from tests.planner.closed_form import inspection, stop_and_go
from tests.seeded_problems import any_problem
from tests.stored_cases import DATA

STORED = DATA / "version_1/plan.json"


@pytest.fixture
def changed(tmp_path):
    def changed(place, value):
        """Write the stored plan with another value at a place such as "problem.start.0". An ellipsis deletes it."""
        document = holder = json.loads(STORED.read_bytes())
        *keys, last = (int(key) if key.isdigit() else key for key in place.split("."))
        for key in keys:
            holder = holder[key]
        holder[last] = value
        if value is ...:
            del holder[last]
        (tmp_path / "plan.json").write_text(json.dumps(document))
        return tmp_path / "plan.json"

    return changed


def test_version_1_always_opens():
    plan = dv.read_plan(STORED)
    assert (plan.sequence, plan.reward, plan.reward_upper_bound) == ((0, 1), 7.5, 8.5)
    assert plan.trajectory.visit_times.tolist() == [4, 7]
    assert plan.problem == dv.read_problem(DATA / "version_1/problem.json")


def test_version_4_always_opens():
    plan = dv.read_plan(DATA / "version_4/plan.json")
    problem = plan.problem
    assert problem == dv.read_problem(DATA / "version_4/problem.json")
    described = [(zone.name, zone.kind, zone.radius, len(zone.corners), zone.clearance) for zone in problem.zones]
    assert described == [("Crane", "keep_out", 30, 0, 5), ("Hall", "keep_out", 0, 4, 5), ("Site", "keep_in", 0, 4, 5)]
    assert (len(problem.mapped_area), problem.mapped_ceiling, plan.sequence) == (8, 200, (0,))


def test_version_3_always_opens():
    plan = dv.read_plan(DATA / "version_3/plan.json")
    assert plan.problem == dv.read_problem(DATA / "version_3/problem.json") == inspection()
    assert (plan.sequence, [len(corners) for corners in plan.detours]) == ((0, 1), [2, 0, 0])


@pytest.mark.parametrize("seed", range(20))
def test_round_trip(tmp_path, seed):
    problem = any_problem(seed).replace(start_velocity="free", end_velocity="rest")
    plan = stop_and_go(problem, random.Random(seed).sample(range(5), seed % 6))
    plan = dataclasses.replace(plan, seed=seed or None, cpu_seconds=seed / 7, duration_lower_bound=plan.duration / 2)
    dv.write_plan(plan, tmp_path / "plan.json")
    assert dv.read_plan(tmp_path / "plan.json") == plan
    assert dv.verify(plan) == dv.verify(tmp_path / "plan.json") == []


@pytest.mark.parametrize(
    ("place", "value", "fault"),
    [
        ("reward", 9, "states reward 9"),
        ("duration", math.inf, "duration must be finite"),
        ("status", "optimal", "status is optimal"),
        ("status", "proved", "status must be"),
        ("sequence.0", -1, "does not exist"),
        ("problem.budget", 5, "exceeds budget"),
        ("problem.max_speed", math.nan, "max_speed must be finite"),
        ("problem.max_thrust_acceleration", 5, "cannot hold the vehicle up"),
        ("problem.targets.1.0", 17, "target 1 is missed by 1 m"),
        ("trajectory.durations.0", math.nan, "not finite"),
        ("trajectory.accelerations.0", [1, 2], "three numbers"),
    ],
)
def test_a_tampered_plan_has_a_fault_and_does_not_open(changed, place, value, fault):
    path = changed(place, value)
    assert fault in "\n".join(dv.verify(path))
    with pytest.raises(dv.InputError, match="fails verification"):
        dv.read_plan(path)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("trajectory", ..., "trajectory is missing"),
        ("sequence.0", 0.5, r"sequence\[0\] must be a whole number"),
        ("trajectory.accelerations.1.2", "0", r"trajectory.accelerations\[1\]\[2\] must be a number"),
        ("format_version", 5, "reads versions up to 4"),
        ("targets", [], "a problem, not a plan"),
    ],
)
def test_what_is_no_plan_is_an_input_error(changed, place, value, message):
    with pytest.raises(dv.InputError, match=message):
        dv.verify(changed(place, value))


def places(value, prefix=""):
    entries = value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    for key, entry in entries:
        yield f"{prefix}{key}"
        yield from places(entry, f"{prefix}{key}.")


def test_any_value_anywhere_gives_a_usable_plan_or_a_clear_error(changed):
    opened = 0
    for place in places(json.loads(STORED.read_bytes())):
        for value in [..., None, True, "x", [], {}, [[]], -1, 10**400, 1e308, math.nan]:
            try:
                plan = dv.read_plan(path := changed(place, value))
            except dv.InputError:
                continue
            dv.write_plan(plan, path)
            assert dv.verify(path) == [] and dv.summary(plan)
            opened += 1
    assert 0 < opened < 100
