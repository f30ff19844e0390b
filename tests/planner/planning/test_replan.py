import logging
import math
import re
from dataclasses import replace

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.constraints.takeoff import climb_and_descent
from tests import campaign

QUICK = {"time_limit": 1e-3}
CRANE = [(30, -10), (50, -10), (50, 10), (30, 10)]
YARD = dv.Problem(
    [(80, 0, 10), (80, 50, 20), (20, 60, 15), (-30, 30, 10), (-200, 0, 10)],
    [5, 3, 2, 4, 1],
    start=(0, 0, 0),
    takeoff=True,
    autopilot="px4",
    budget=65,
    holds=[3, 0, 0, 0, 0],
    required=[1, 0, 0, 0, 0],
    keep_out=[CRANE],
)


@pytest.fixture(scope="module")
def plan():
    return dv.solve(YARD)


def state_at(plan, time):
    position, velocity, _ = plan.trajectory.at(time)
    visited = [target for target, when in zip(plan.sequence, plan.trajectory.visit_times, strict=True) if when < time]
    return position, velocity, visited


def instants(plan, count, rng):
    climb, descent = climb_and_descent(plan.problem)
    return [
        climb.duration,
        *plan.trajectory.visit_times,
        *rng.uniform(climb.duration, plan.duration - descent.duration, count),
    ]


def campaign_plan(seed):
    plan = campaign.attempt(dv.solve, campaign.case_of(seed).problem, **QUICK)
    if not plan or not plan.sequence:
        pytest.skip("this seed has no plan")
    return plan


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_from_its_own_state_a_plan_collects_at_least_its_rest(seed, assert_flyable):
    plan = campaign_plan(seed)
    for time in instants(plan, 5, np.random.default_rng(seed)):
        position, velocity, visited = state_at(plan, time)
        again = dv.replan(plan, position, velocity, budget=plan.duration - time, visited=visited, **QUICK)
        assert_flyable(again)
        assert again.duration <= plan.duration - time
        assert again.reward >= plan.reward - plan.problem.reward_of(visited)
        assert math.dist(again.problem.start, position) < 1e-6
        assert not set(again.sequence) & set(visited)


@pytest.mark.slow
@pytest.mark.parametrize("max_deviation", [None, 1])
def test_every_noisy_state_gives_a_plan_even_with_no_time_to_spare(max_deviation, assert_flyable):
    plan = dv.solve(YARD.replace(max_deviation=max_deviation))
    rng = np.random.default_rng(0)
    for time in instants(plan, 15, rng):
        position, velocity, visited = state_at(plan, time)
        position, velocity = rng.normal(position, 0.2), rng.normal(velocity, 0.1)
        again = dv.replan(plan, position, velocity, budget=plan.duration - time, visited=visited, **QUICK)
        assert_flyable(again)
        assert math.dist(again.problem.start, position) <= 1


def test_with_time_lost_it_keeps_indices_zones_and_landing_and_takes_off_no_more(plan, tmp_path, assert_flyable):
    time = plan.trajectory.visit_times[plan.sequence.index(0)] + 5
    position, velocity, visited = state_at(plan, time)
    again = dv.replan(plan, position, velocity, budget=29, visited=set(visited))
    assert_flyable(again)
    assert (again.problem.targets, again.problem.keep_out, again.problem.end) == (
        YARD.targets,
        YARD.keep_out,
        (0, 0, 0),
    )
    assert again.problem.required is None and again.problem.rewards[0] == 0
    assert again.trajectory.initial_velocity == pytest.approx(velocity)
    assert again.reward == dv.solve(again.problem, "exact").reward
    [skipped] = [line for line in dv.summary(again).splitlines() if line.startswith("Skipped")]
    assert set(map(int, re.findall(r"\d+", skipped))) == set(range(5)) - set(visited) - set(again.sequence)
    dv.write_plan(again, tmp_path / "again.json")
    assert dv.read_plan(tmp_path / "again.json") == again


def test_a_target_that_appears_is_collected(plan):
    position, velocity, visited = state_at(plan, 10)
    problem = YARD.replace(targets=[*YARD.targets, (10, 20, 12)], rewards=[*YARD.rewards, 50])
    assert 5 in dv.replan(replace(plan, problem=problem), position, velocity, budget=55, visited=visited).sequence


def test_in_a_corridor_it_brakes_and_turns_home(assert_flyable):
    """It brakes from 5 m/s within 4.7 m, and the target ahead is too far."""
    problem = dv.Problem([(200, 0)], start=(0, 0), vehicle=dv.Vehicle(5, 3, 0), max_deviation=0.5, budget=90)
    again = dv.replan(dv.solve(problem), (50, 0), (5, 0), budget=20)
    assert_flyable(again)
    assert again.sequence == ()
    assert again.detours[0][0] == pytest.approx((54.6, 0, 0), abs=0.1)


@pytest.mark.parametrize(
    ("position", "velocity", "start", "start_velocity"),
    [
        ((0, 30, 9.5), (3, 0, 0), (0, 30, 10), (3, 0, 0)),
        ((0, 30, 20.9), (3, 0, 0), (0, 30, 20), (3, 0, 0)),
        ((0, 30, 15), (12.5, 0, 0), (0, 30, 15), (12, 0, 0)),
        ((0, 30, 15), (3, 0, -2), (0, 30, 15), (3, 0, -1.5)),
        ((30.4, 0, 15), (0.5, 1, 0), (30, 0, 15), (0, 1, 0)),
    ],
)
def test_a_state_that_breaks_a_limit_a_little_is_moved_and_named(
    plan, caplog, position, velocity, start, start_velocity, assert_flyable
):
    with caplog.at_level(logging.WARNING, "dvop"):
        again = dv.replan(plan, position, velocity, budget=60, **QUICK)
    assert_flyable(again)
    assert again.problem.start == pytest.approx(start, abs=0.01)
    assert again.problem.start_velocity == pytest.approx(start_velocity, abs=0.01)
    assert f"{math.dist(again.problem.start, position):.3g} m and" in caplog.text


def test_a_descent_at_the_floor_gets_the_nearest_state_with_room_to_brake(plan):
    again = dv.replan(plan, (0, 30, 10), (3, 0, -1.4), budget=60, **QUICK)
    rates = np.linspace(0, 1.4, 10_000)
    nearest = np.hypot(rates**2 / (2 * 3), 1.4 - rates).min()
    assert math.hypot(again.problem.start[2] - 10, again.problem.start_velocity[2] + 1.4) == pytest.approx(
        nearest, rel=0.04
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"position": (0, 30, 8.5)}, "1.5 m under the floor"),
        ({"position": (0, 0, 0), "velocity": (0, 0, 0)}, "10 m under the floor"),
        ({"position": (35, 0, 15)}, "5 m inside"),
        ({"velocity": (13.5, 0, 0)}, "faster than max_speed"),
        ({"position": (0, np.nan, 15)}, r"position\[1\] must be finite"),
        ({"velocity": "free"}, "velocity must be a list"),
        ({"budget": 0}, "budget must be positive"),
        ({"visited": [5]}, "names target 5"),
        ({"visited": [True]}, "names target True"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(plan, changes, message):
    with pytest.raises(dv.InputError, match=message):
        dv.replan(plan, **{"position": (0, 30, 15), "velocity": (1, 0, 0), "budget": 60} | changes)


def test_too_little_time_to_get_home_is_out_of_reach(plan):
    with pytest.raises(dv.OutOfReachError, match="but the budget is 12 s"):
        dv.replan(plan, (80, 50, 15), (0, 0, 0), budget=12, visited=[0])


def test_in_a_corridor_too_little_time_is_out_of_reach_with_the_braking_counted():
    """From 5 m/s it brakes in about 1.8 s, and 54.6 m back take 12.6 s."""
    problem = dv.Problem([(200, 0)], start=(0, 0), vehicle=dv.Vehicle(5, 3, 0), max_deviation=0.5, budget=90)
    with pytest.raises(dv.OutOfReachError) as raised:
        dv.replan(dv.solve(problem), (50, 0), (5, 0), budget=13)
    assert (raised.value.needed, raised.value.budget) == (pytest.approx(14.4, abs=0.15), 13)


def test_no_limit_cuts_short_the_search_for_a_required_target_that_appears(plan):
    position, velocity, visited = state_at(plan, 10)
    problem = YARD.replace(targets=[*YARD.targets, (10, 20, 12)], rewards=None, required=[1, 0, 0, 0, 0, 1])
    appeared = replace(plan, problem=problem)
    again = dv.replan(appeared, position, velocity, budget=55, visited=dict.fromkeys(visited).keys(), time_limit=1e-9)
    assert 5 in again.sequence
