"""Planning so that the estimate of the mission fits the budget, against brute force."""

import pickle
from itertools import chain

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.constraints.reach import detours, why_barred
from dvop_planner.mission.estimate import mission_seconds
from dvop_planner.mission.waypoints import known_level, mission_of, mission_through
from dvop_planner.model.autopilots import autopilot_of
from tests.stored_cases import DATA


def field(seed, size=6, budget=150, **changes):
    """A seeded site. By its seed it has either autopilot, a take-off or none, and holds, a zone or a corridor."""
    rng = np.random.default_rng(seed)
    fields = {
        "start": (0, 0, 0),
        "takeoff": seed % 4 != 3,
        "autopilot": ["px4", "ardupilot"][seed % 2],
        "holds": rng.choice([0, 0, 4], size),
        "keep_out": [[(20, -30), (35, -30), (35, 40), (20, 40)]] * (seed % 3 == 0),
        "max_deviation": 2 if seed % 5 == 1 else None,
        "budget": budget,
    }
    targets = rng.uniform((-60, -60, 8), (120, 60, 25), (size, 3))
    return dv.Problem(targets, rng.integers(1, 10, size), **fields | changes)


def estimate(plan):
    return mission_seconds(mission_of(plan), plan.problem.vehicle, autopilot_of(plan.problem.vehicle))


def fitting_orders(problem, longest=6):
    allowed = set(range(len(problem.targets))) - set(why_barred(problem))
    level = known_level(problem, [problem.start])
    orders = [()]
    while orders:
        order = orders.pop()
        mission = mission_through(problem, order, detours(problem, order), level)
        if mission_seconds(mission, problem.vehicle, autopilot_of(problem.vehicle)) <= problem.budget:
            yield order
            orders += [(*order, target) for target in allowed - set(order) if len(order) < longest]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_small_site_gets_the_best_mission_that_fits(seed, assert_flyable):
    problem = field(seed, required=[seed == 2] + [False] * 5)
    plan = dv.solve(problem, as_waypoints=True)
    assert_flyable(plan)
    assert (plan.problem, plan.status, plan.reward_upper_bound) == (problem, "feasible", None)
    assert plan.duration <= estimate(plan) <= problem.budget
    orders = [order for order in fitting_orders(problem) if seed != 2 or 0 in order]
    assert plan.reward == max(map(problem.reward_of, orders))
    assert "which fits the budget" in " ".join(dv.summary(plan).split())


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, "all"])
def test_every_sortie_fits(count, assert_flyable):
    problem = field(0, size=14, budget=120, required=[True] + [False] * 13)
    plans = dv.solve_sorties(problem, count, as_waypoints=True)
    for plan in plans:
        assert_flyable(plan)
        assert estimate(plan) <= plan.problem.budget == 120
    visited = sorted(chain(*(plan.sequence for plan in plans)))
    if count == "all":
        assert visited == sorted(order[0] for order in fitting_orders(problem, longest=1) if order)
    else:
        assert len(plans) == 2 and 0 in visited and len(set(visited)) == len(visited)


def test_the_shortest_time_limit_still_gives_a_mission():
    plan = dv.solve(field(0, size=200), as_waypoints=True, time_limit=1e-3)
    assert plan.sequence and estimate(plan) <= 150


def test_what_fits_as_a_flight_may_not_fit_as_a_mission():
    problem = dv.Problem([(100, 0, 10)], start=(0, 0, 0), takeoff=True, autopilot="px4", budget=45)
    assert dv.solve(problem).sequence == (0,)
    empty = dv.solve(problem, as_waypoints=True)
    assert not empty.sequence and "as a mission, which is more than the budget" in " ".join(dv.summary(empty).split())
    for changes, cause in ({"required": [True]}, "not proved"), ({"budget": 20}, "estimated at 27 s"):
        with pytest.raises(dv.OutOfReachError, match=f"`as_waypoints`.*{cause}") as caught:
            dv.solve(problem.replace(**changes), as_waypoints=True)
        assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("changes", "method", "cause"),
    [
        ({}, "exact", "applies to the method fast, not to exact"),
        ({"autopilot": "mrs"}, "fast", 'needs `autopilot="px4"` or `autopilot="ardupilot"`'),
        ({"autopilot": None, "vehicle": dv.Vehicle(12, 15)}, "fast", "needs `autopilot"),
        ({"start": (0, 0, 20), "start_velocity": (1, 0, 0)}, "fast", "from rest to rest"),
    ],
)
def test_what_cannot_be_estimated_is_refused(changes, method, cause):
    with pytest.raises(dv.InputError, match=cause):
        dv.solve(field(2, **changes), method, as_waypoints=True)


@pytest.mark.slow
def test_a_field_of_sensors_gets_more_than_by_a_smaller_budget():
    problem = dv.read_problem(DATA / "faults/sensors.csv", start=(52, 5, 0), takeoff=True, budget=240, autopilot="px4")
    plan = dv.solve(problem, as_waypoints=True)
    assert estimate(plan) <= 240
    assert plan.reward >= 23  # the most that fits, of the ordinary plans for budgets of 105, 105.5, ... 135 s
