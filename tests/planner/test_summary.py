import dataclasses
import re

import pytest

import dvop_lib as dv
from tests.planner.files.flights import site, stop_and_go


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
        "Tilt     up to 21.8°",  # atan(4 / 10)
        "Rates    climb up to 0.00 m/s, descent up to 0.00 m/s",
        "Heights  z from 2.00 m to 2.00 m",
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
        ({"rewards": [0, 0, 1], "ceiling": 5}, "every target with a reward is outside the envelope"),
        # Out and back, 16 m each way at 4 m/s², takes 8 s.
        ({"budget": 7}, r"nearest target \(Mast\) takes 8.00\d s, which is more than the budget"),
        ({"budget": 9}, "the search did not find it"),
    ],
)
def test_an_empty_route_says_why(changes, cause):
    assert re.search(cause, prose(stop_and_go(site(vehicle=dv.Vehicle(9, 4, gravity=0), **changes), [])))


def test_a_target_outside_the_envelope_says_why():
    problem = site(
        targets=[(16, 0, 2), (0, 9, 1.5), (0, 9, 12), (5, 5, 3)], rewards=None, names=None, floor=2, ceiling=9
    )
    text = prose(stop_and_go(problem, [0]))
    assert "Skipped 3 Outside target 1 is 0.5 m under the floor, target 2 is 3 m over the ceiling Tilt" in text


def test_names_with_commas_stay_apart():
    assert "Skipped Tor, Nord; Roof" in prose(stop_and_go(site(names=["Mast", "Tor, Nord", "Roof"]), [0]))
