import json
import math

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.flight import nlp
from dvop_planner.flight.bracket import bracket
from dvop_planner.model.documents import problem_from
from tests.lib.problems import KINDS
from tests.seeded_problems import any_problem, awkward_problem

SLOW = dv.Vehicle(3, 1.5, 0)
CLOSED_FORMS = {
    "straight": ({"end": (12, 0)}, 12 / 3 + 3 / 1.5),
    "too short for full speed": ({"end": (1.5, 0)}, 2),
    "a centimetre": ({"end": (0, 0.01)}, 2 * math.sqrt(0.01 / 1.5)),
    "five kilometres": ({"end": (3000, 4000)}, 5000 / 3 + 2),
    "free ends": ({"end": (12, 0), "start_velocity": "free", "end_velocity": "free"}, 4),
    "climb": ({"end": (0, 0, 20), "vehicle": dv.Vehicle(3, 15, 10)}, 20 / 3 + 1.5 / 5 + 1.5 / 25),
    "overshoot": ({"end": (1, 0), "start_velocity": (3, 0)}, 2 + 2 * math.sqrt(2 / 1.5)),
    "back to the start": ({"start_velocity": (3, 0)}, 2 + 2 * math.sqrt(2)),
    "turn around on the spot": ({"start_velocity": (2, 0), "end_velocity": (-2, 0)}, 4 / 1.5),
    "diagonal, per axis": ({"end": (12, 12, 5), "vehicle": dv.Vehicle(3, 1.5, 0, "per-axis")}, 6),
    "collinear": ({"targets": [(2, 0), (2, 0), (5, 0), (5 + 1e-9, 0), (5.0001, 0), (12, 0)], "end": (12, 0)}, 6),
    "there and back": ({"targets": [(0, 0), (12, 0)]}, 12),
    "map grid": ({"start": (458_000, 5_550_000), "end": (458_012, 5_550_000)}, 6),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name, assert_flyable):
    fields, time = CLOSED_FORMS[name]
    plan = dv.route(dv.Problem(**{"targets": [], "start": (0, 0), "vehicle": SLOW, **fields}))
    assert_flyable(plan)
    assert time / 1.001 <= plan.duration_lower_bound <= time * (1 + 1e-9)
    assert time * (1 - 1e-6) <= plan.duration <= 1.001 * plan.duration_lower_bound


@pytest.mark.parametrize("velocity", ["rest", "free", (1, 2, 0)])
def test_going_nowhere_takes_no_time(velocity, assert_flyable):
    plan = dv.route(dv.Problem([(1, 1)], start=(1, 1), vehicle=SLOW, start_velocity=velocity, end_velocity=velocity))
    assert_flyable(plan)
    assert (plan.duration, plan.duration_lower_bound, plan.sequence) == (0, 0, (0,))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "barely hovering"])
@pytest.mark.parametrize("seed", range(4))
def test_awkward_routes_are_flown_within_a_thousandth_of_their_bound(kind, seed, assert_flyable):
    plan = dv.route(awkward_problem(kind, seed))
    assert_flyable(plan)
    assert 0 <= plan.gap <= 1e-3


@pytest.mark.parametrize("seed", range(2, 14))
def test_the_bound_stays_below_the_flight_where_a_nanometre_matters(seed, assert_flyable):
    plan = dv.route(awkward_problem("barely hovering", seed, 6).replace(targets=[], rewards=[]))
    assert_flyable(plan)
    assert plan.duration_lower_bound <= plan.duration


@pytest.mark.parametrize("seed", range(6))
def test_ipopt_never_beats_the_bound(seed):
    problem = any_problem(seed, 3)
    assert dv.route(problem).duration_lower_bound <= nlp.full(problem, (0, 1, 2)).duration


def test_under_gravity_the_fastest_flight_leaves_the_plane_of_its_points():
    plan = dv.route(dv.Problem([(5, 0), (5, 5)], start=(0, 0), vehicle=dv.Vehicle(6, 12)))
    assert np.abs(plan.trajectory.sample().z).max() > 0.01


def test_a_flight_that_fits_by_a_tenth_of_a_millisecond_is_found():
    problem = dv.instances.tsiligirides_set_2(25)
    order = (9, 8, 7, 6, 0, 1, 16, 15, 13, 14, 17, 18, 2, 3, 4, 5)
    assert 24.999 < bracket(problem, order).flight.duration <= 25
    lower, flight = bracket(problem.replace(budget=24.999), order)
    assert lower > 24.999 and flight is None


def test_route_ignores_the_budget():
    plan = dv.route(dv.Problem([(12, 0)], start=(0, 0), vehicle=SLOW, budget=1))
    assert (plan.problem.budget, plan.status, plan.reward_upper_bound) == (None, "feasible", None)


def test_reference_routes(assert_flyable, reference_file):
    for row in json.loads(reference_file("reference/routes.json").read_text()):
        plan = dv.route(problem_from(row["problem"]))
        assert_flyable(plan)
        assert row["lower_bound"] <= plan.duration <= 1.001 * row["lower_bound"]
        assert row["lower_bound"] / 1.001 <= plan.duration_lower_bound <= row["lower_bound"] * 1.00025
