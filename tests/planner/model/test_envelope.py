"""Tilt, vertical acceleration, rates, floor and ceiling, from the problem to the proof."""

import json
import math

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.model.autopilots import AUTOPILOTS
from dvop_planner.model.documents import plan_document, problem_from
from tests.seeded_problems import any_problem, awkward_problem, with_envelope, with_tight_budget
from tests.stored_cases import DATA

G = 9.81
DASH = dv.Problem([], start=(0, 0, 5), end=(100, 0, 5), vehicle=dv.Vehicle(8, 15))
LEVEL = {"floor": 5, "ceiling": 5}
CLOSED_FORMS = {
    "level, by thrust": (LEVEL, 100 / 8 + 8 / math.sqrt(15**2 - G**2)),
    "level, by tilt": (LEVEL | {"max_tilt": 20}, 100 / 8 + 8 / (G * math.tan(math.radians(20)))),
    "level, per axis": (
        LEVEL | {"max_tilt": 20, "limits": "per-axis", "end": (100, 100, 5)},
        100 / 8 + 8 * math.sqrt(2) / (G * math.tan(math.radians(20))),
    ),
    "all but level": ({"floor": 5, "ceiling": 5.0001, "max_tilt": 20}, 100 / 8 + 8 / (G * math.tan(math.radians(20)))),
    "climb": ({"end": (0, 0, 35), "max_climb_rate": 3}, 30 / 3 + 1.5 / (15 - G) + 1.5 / (15 + G)),
    "climb, upright": ({"end": (0, 0, 35), "max_climb_rate": 3, "max_tilt": 30}, 30 / 3 + 1.5 / (15 - G) + 1.5 / G),
    "descent to the floor": (
        {"end": (0, 0, -25), "floor": -25, "max_descent_rate": 1.5, "max_vertical_acceleration": 2},
        30 / 1.5 + 1.5 / 2,
    ),
    "touch the ceiling": (
        {"targets": [(0, 0, 35)], "rewards": None, "end": (0, 0, 5), "floor": 5, "ceiling": 35}
        | {"max_climb_rate": 3, "max_descent_rate": 1.5, "max_vertical_acceleration": 2},
        30 / 3 + 3 / 2 + 30 / 1.5 + 1.5 / 2,
    ),
}


def stored(name):
    return pytest.mark.parametrize("row", json.loads((DATA / name).read_text()), ids=lambda row: row["name"])


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name, assert_flyable):
    fields, time = CLOSED_FORMS[name]
    plan = dv.route(DASH.replace(**fields))
    assert_flyable(plan)
    assert time / 1.001 <= plan.duration_lower_bound <= time * (1 + 1e-9)
    assert time * (1 - 1e-5) <= plan.duration <= 1.001 * plan.duration_lower_bound


@stored("envelope_routes.json")
def test_reference_routes(row, assert_flyable):
    plan = dv.route(problem_from(row["problem"]))
    assert_flyable(plan)
    assert row["lower_bound"] * (1 - 1e-6) <= plan.duration <= 1.001 * row["lower_bound"]
    assert plan.duration / 1.001 <= plan.duration_lower_bound <= row["flight"]


@stored("envelope_optima.json")
def test_reference_optima(row, assert_flyable):
    plan = dv.solve(problem_from(row["problem"]), "exact")
    assert_flyable(plan)
    assert (plan.reward, plan.status) == (row["optimum"], "optimal")


@pytest.mark.parametrize("kind", ["repeated", "nearly repeated", "lattice", "map grid", "full speed at both ends"])
@pytest.mark.parametrize("seed", range(4))
def test_awkward_routes_are_flown_within_a_thousandth_of_their_bound(kind, seed, assert_flyable):
    plan = dv.route(with_envelope(awkward_problem(kind, seed), seed))
    assert_flyable(plan)
    assert 0 <= plan.gap <= 1e-3


def test_a_loop_back_to_the_start_keeps_between_the_walls(assert_flyable):
    problem = DASH.replace(end=DASH.start, start_velocity=(8, 0, 0), max_tilt=30)
    free, walled = dv.route(problem), dv.route(problem.replace(floor=5, ceiling=5.2))
    assert_flyable(walled)
    assert walled.gap <= 1e-3 and walled.duration_lower_bound > free.duration


@pytest.mark.parametrize("seed", range(10))
def test_exact_equals_brute_force(seed, switch_off_heuristic, assert_flyable, brute_force):
    switch_off_heuristic()
    problem = with_tight_budget(with_envelope(any_problem(seed, 5), seed), 0.35)
    plan = dv.solve(problem, "exact")
    assert_flyable(plan)
    assert (plan.reward, plan.reward_upper_bound) == pytest.approx(brute_force(problem))


@pytest.mark.parametrize("seed", range(4))
def test_a_tighter_envelope_never_collects_more(seed):
    problem = dv.instances.random_ball(seed, 12, size=7).replace(gravity=G, max_thrust_acceleration=15, max_speed=6)
    rewards = []
    for limit in {}, {"max_tilt": 25}, {"max_descent_rate": 1.5}, {"max_vertical_acceleration": 1}, {"floor": -3}:
        problem = problem.replace(**limit)
        rewards.append(dv.solve(problem, "exact").reward)
    assert rewards == sorted(rewards, reverse=True) and rewards[0] > rewards[-1]


def test_solve_skips_a_target_outside_and_route_refuses_it():
    problem = DASH.replace(targets=[(30, 0, 9), (60, 0, 2)], rewards=None, floor=4, budget=100)
    plan = dv.solve(problem, "exact")
    assert (plan.sequence, plan.status) == ((0,), "optimal")
    with pytest.raises(dv.InputError, match="target 1 is 2 m under the floor"):
        dv.route(problem)


@pytest.mark.parametrize("method", ["lns", "bnb"])
def test_the_papers_methods_refuse_an_envelope(method):
    with pytest.raises(dv.InputError, match=r"max_tilt.*fast.*exact"):
        dv.solve(DASH.replace(budget=60, max_tilt=30), method)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"max_tilt": 0}, "max_tilt must be positive"),
        ({"max_tilt": 91}, "at most 90"),
        ({"max_tilt": 30, "gravity": 0}, "max_tilt needs gravity"),
        ({"max_descent_rate": -2}, "max_descent_rate must be positive"),
        ({"max_vertical_acceleration": math.nan}, "max_vertical_acceleration must be finite"),
        ({"floor": "low"}, "floor must be a number"),
        ({"floor": 6, "ceiling": 4}, "floor is 2 m over the ceiling"),
        ({"floor": 6}, "start is 1 m under the floor"),
        ({"end": (9, 0, 8), "ceiling": 7}, "end is 1 m over the ceiling"),
        ({"start_velocity": (0, 0, 4), "max_climb_rate": 3}, "start_velocity climbs at 4 m/s"),
        ({"start_velocity": (0, 0, -4), "floor": 4}, "start_velocity.*needs 1.541 m.*the floor is 1 m"),
        ({"end_velocity": (0, 0, 4), "floor": 4}, "end_velocity.*the floor is 1 m"),
        ({"autopilot": "dji"}, "one of px4, ardupilot, mrs"),
        ({"autopilot": "px4", "gravity": 0}, "needs gravity"),
    ],
)
def test_bad_values_name_their_cause(fields, cause):
    with pytest.raises(dv.InputError, match=cause):
        DASH.replace(**fields)


@pytest.mark.parametrize(
    ("limit", "fault"),
    [
        ({"max_tilt": 45}, "tilt 180 exceeds"),
        ({"max_vertical_acceleration": 11}, "vertical acceleration 12 exceeds"),
        ({"max_climb_rate": 1.9}, "climb rate 2 exceeds"),
        ({"max_descent_rate": 3.9}, "descent rate 4 exceeds"),
        ({"ceiling": 5.6}, "0.0667 m over the ceiling"),  # at the top of a parabola, between two steps' edges
        ({"floor": 3.5}, "0.5 m under the floor"),
    ],
)
def test_the_verifier_checks_each_limit(limit, fault):
    hop = dv.Trajectory((0, 0, 5), (0, 0, 0), [0.5, 0.5, 1, 1, 1], [(0, 0, a) for a in (4, -12, 4, 2, -2)], [])
    problem = DASH.replace(end=DASH.start)
    assert dv.verify(dv.Plan(problem, "test", 0, (), hop)) == []
    [found] = dv.verify(dv.Plan(problem.replace(**limit), "test", 0, (), hop))
    assert fault in found


@pytest.mark.parametrize("name", AUTOPILOTS)
def test_a_preset_asks_no_more_than_its_autopilot_plans(name, assert_flyable):
    stock, targets = AUTOPILOTS[name], np.random.default_rng(0).uniform(0, 1, (6, 3)) * [150, 150, 30]
    plan = dv.route(dv.Problem(targets, start=(0, 0, 10), autopilot=name))
    assert_flyable(plan)
    accelerations, samples = np.array(plan.trajectory.accelerations), plan.trajectory.sample()
    assert 0.99 * stock.level_acceleration <= np.hypot(*accelerations.T[:2]).max() <= stock.level_acceleration
    assert np.abs(accelerations[:, 2]).max() <= stock.vertical_acceleration
    assert -stock.descent_rate <= samples.vz.min() and samples.vz.max() <= stock.climb_rate
    assert plan.problem.height_range == (targets[:, 2].min(), targets[:, 2].max())


def test_a_preset_supplies_only_what_is_not_given_and_is_stored_as_numbers():
    fields = {"targets": [[9, 0, 8]], "start": [0, 0, 2], "autopilot": "px4", "max_speed": 5, "floor": 1}
    stored = plan_document(dv.route(problem_from(fields)))
    assert (stored["format_version"], "autopilot" in stored["problem"]) == (2, False)
    assert {"max_speed": 5, "max_descent_rate": 1.5, "floor": 1, "ceiling": 8}.items() <= stored["problem"].items()
    assert plan_document(dv.route(DASH))["format_version"] == 1


def test_version_2_files_open_whole(tmp_path):
    folder = DATA / "version_2"
    problem, plan = dv.read_problem(folder / "problem.json"), dv.read_plan(folder / "plan.json")
    assert problem == plan.problem and len(problem.envelope) == 6
    assert (problem.z_is_altitude, problem.altitude_frame) == (True, "home")
    dv.write_problem(problem, tmp_path / "problem.json")
    dv.write_plan(plan, tmp_path / "plan.json")
    for name in "problem.json", "plan.json":
        assert json.loads((tmp_path / name).read_text()) == json.loads((folder / name).read_text())
