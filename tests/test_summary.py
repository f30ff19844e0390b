import dataclasses
import re

import pytest

import dvop_lib as dv
from tests.files.flights import site, stop_and_go


def prose(plan):
    return " ".join(dv.summary(plan).split())


def test_all_that_a_pilot_asks():
    plan = dataclasses.replace(stop_and_go(site(), [0, 1]), reward_upper_bound=8)
    assert dv.summary(plan).splitlines() == [
        "Reward   7.5 of 8.5, from 2 of 3 targets",
        "Time     11.285 s of 60 s",
        "Status   feasible, by test; no flight within the budget collects more than 8 (gap 6.25 %)",
        "Order     4.00 s  Mast",
        "          7.00 s  Süd",
        "Skipped  Roof",
    ]


def test_a_route_has_a_gap_in_time():
    plan = dataclasses.replace(stop_and_go(site(budget=None), [0]), duration_lower_bound=6.4)
    assert "takes less than 6.400 s (gap 25 %)" in prose(plan)


def test_names_cannot_steer_the_terminal():
    text = dv.summary(stop_and_go(site(names=["\x1b[2J\r", "\x9b\u202e", "a\nb"]), [0]))
    assert text.replace("\n", "").isprintable()
    assert r"\x1b[2J\r" in text and r"\x9b\u202e, a\nb" in text


def test_long_lists_are_cut():
    text = prose(stop_and_go(dv.instances.random_ball(0, size=1000), range(150)))
    assert "target 99 and 50 more" in text and "249 and 750 more" in text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"targets": [], "rewards": [], "names": []}, "there are no targets"),
        ({"rewards": [0, 0, 0]}, "no target has a reward"),
        # Out and back, 16 m each way at 4 m/s², takes 8 s.
        ({"budget": 7}, r"nearest target \(Mast\) takes 8.00\d s, which is more than the budget"),
        ({"budget": 9}, "the search did not find it"),
    ],
)
def test_an_empty_route_says_why(changes, cause):
    assert re.search(cause, prose(stop_and_go(site(vehicle=dv.Vehicle(9, 4, gravity=0), **changes), [])))


def test_a_dip_within_a_step_is_found():
    problem = site(start_velocity="free", end_velocity="free", rewards=[0, 0, 0])
    plan = dv.Plan(problem, "test", 0, (), dv.Trajectory(problem.start, (0, 0, -3), [3], [(0, 0, 2)], []))
    assert "dips 2.25 m below its lowest given point, to z = -0.25 m at 1.50 s" in prose(plan)


def test_a_dip_gives_the_altitude_where_the_origin_is_known():
    problem = site(start_velocity="free", end_velocity="free", rewards=[0, 0, 0], origin=(50, 14, 300))
    plan = dv.Plan(problem, "test", 0, (), dv.Trajectory(problem.start, (0, 0, -3), [3], [(0, 0, 2)], []))
    assert "z = -0.25 m (altitude 299.75 m)" in prose(plan)


@pytest.mark.parametrize(("gravity", "said"), [(2, True), (9.81, False), (0, False)])
def test_inverted_flight_is_said(gravity, said):
    problem = site(start_velocity="free", end_velocity="free", vehicle=dv.Vehicle(9, 15, gravity))
    plan = dv.Plan(problem, "test", 0, (), dv.Trajectory(problem.start, (0, 0, 4), [1], [(0, 0, -8)], []))
    assert ("downwards for 1.00 s" in prose(plan), "at least 2.0 times slower" in prose(plan)) == (said, said)


def test_names_with_commas_stay_apart():
    assert "Skipped Tor, Nord; Roof" in prose(stop_and_go(site(names=["Mast", "Tor, Nord", "Roof"]), [0]))
