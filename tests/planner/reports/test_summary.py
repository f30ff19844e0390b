import dataclasses
import math
import re

import pytest

import dvop_lib as dv
from dvop_planner.constraints.trajectories import TrajectorySolver
from dvop_planner.reports.numbers import rounded
from tests.planner.closed_form import drawn_crane, round_the_crane, site, stop_and_go, two_sorties, yard


def prose(plan):
    return " ".join(dv.summary(plan).split())


def test_all_that_a_pilot_asks():
    plan = dataclasses.replace(stop_and_go(site(), [0, 1]), reward_upper_bound=8)
    assert dv.summary(plan).splitlines() == [
        "Reward   7.5 of 8.5, from 2 of 3 targets",
        "Time     11.3 s of 60 s",
        "Status   The plan is feasible, and was found by test. No flight within the budget collects more than",
        "         8, which leaves a gap of 6.3 %.",
        "Order     4.0 s  Mast",
        "          7.0 s  Süd",
        "Skipped  Roof",
        "Tilt     Tilts by up to 22°.",  # atan(4 / 10)
        "Heights  Flies at a height of 2 m.",
    ]


def test_all_that_constraints_add():
    assert dv.summary(round_the_crane()).splitlines() == [
        "Reward   7 of 9, from 2 of 4 targets",
        "Time     40.7 s of 90 s, including 5 s of holding and 8 s for the take-off and landing",
        "Status   The plan is feasible, and was found by test.",
        "Order    17.8 s  Mast (required, hold 5 s)",  # 4 + 2·√(2·√97) + √24
        "         28.4 s  Roof",
        "Skipped  Far",
        "Barred   Valve is inside keep_out[0]",
        "Tilt     Tilts by up to 11°.",  # atan(2 / 10)
        "Rates    Climbs at up to 4 m/s, and descends at up to 4 m/s.",
        "Heights  Flies at a height of 8 m, apart from the take-off and landing.",
        "Zones    After 9.4 s, it comes within 1 m of the edge of keep_out[0]. It makes a detour on the way",
        "         from the start to Mast.",
    ]


def test_a_target_that_a_fence_or_a_wall_bars_says_why():
    fence = [(-9, -9), (40, -9), (40, 20), (-9, 20)]
    wall = [(22, -20), (24, -20), (24, 30), (22, 30)]
    text = prose(stop_and_go(yard(keep_in=fence, keep_out=[wall], required=None), [2]))
    assert "Barred Mast is cut off by the zones, Roof is cut off by the zones, Far is outside keep_in Tilt" in text
    assert "7 m of the edge of keep_out[0]" in text and "detour" not in text


def test_a_gap_says_what_its_bound_ignores():
    plan = round_the_crane(max_deviation=1)
    assert "ignores the time lost to the zones and `max_deviation`" in prose(
        dataclasses.replace(plan, reward_upper_bound=8)
    )
    assert "ignores" not in prose(dataclasses.replace(plan, reward_upper_bound=7))
    assert "ignores" not in prose(dataclasses.replace(round_the_crane(keep_out=None), reward_upper_bound=8))


def test_a_route_has_a_gap_in_time():
    plan = dataclasses.replace(stop_and_go(site(budget=None), [0]), duration_lower_bound=6.4)
    assert "takes less than 6.4 s, which leaves a gap of 25 %" in prose(plan)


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
        ({"rewards": [0, 0, 0]}, "none has a reward"),
        ({"rewards": [0, 0, 1], "ceiling": 5}, "every target with a reward is outside the envelope"),
        # Out and back, 16 m each way at 4 m/s², takes 8 s.
        ({"budget": 7}, r"nearest target \(Mast\) takes 8(\.1)? s, which is more than the budget"),
        ({"budget": 9}, "the search did not find it; try another `method`"),
    ],
)
def test_an_empty_route_says_why(changes, cause):
    assert re.search(cause, prose(stop_and_go(site(vehicle=dv.Vehicle(9, 4, gravity=0), **changes), [])))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rewards": [0, 0, 1, 0]}, "every target with a reward is barred, for the reasons below"),
        # The valve is nearer, but barred; the mast too, but its hold is long.
        ({"budget": 12}, r"\(Roof\) takes \S+ s with the take-off and landing, which is more than the budget"),
        ({"holds": [0, 90, 0, 0], "rewards": [0, 1, 0, 0]}, r"takes 1\d\d\S* s with the hold, take-off and landing"),
    ],
)
def test_an_empty_route_under_constraints_says_why(changes, cause):
    assert re.search(cause, prose(stop_and_go(yard(required=None, **changes), [])))


def test_a_target_outside_the_envelope_says_why():
    problem = site(
        targets=[(16, 0, 2), (0, 9, 1.5), (0, 9, 12), (5, 5, 3)], rewards=None, names=None, floor=2, ceiling=9
    )
    text = prose(stop_and_go(problem, [0]))
    assert "Skipped 3 Outside target 1 is 0.5 m under the floor, target 2 is 3 m over the ceiling Tilt" in text


def test_names_with_commas_stay_apart():
    assert "Skipped Tor, Nord; Roof" in prose(stop_and_go(site(names=["Mast", "Tor, Nord", "Roof"]), [0]))


def test_sorties_have_a_line_each():
    lines = dv.summary(two_sorties()).splitlines()
    assert lines[:6] == [
        "Reward   7 of 9, from 2 of 4 targets",
        "Time     65 s of 2 × 90 s, including 5 s of holding and 16 s for the take-off and landing",
        "Status   The flights are feasible, and were found by test.",
        "Flights  1: 40.6 s, reward 5 from 1 target: Mast",  # 8 + 5 + 4·√(2·√97) + 2·√24
        "         2: 24.5 s, reward 2 from 1 target: Roof",  # 8 + 2·√68
        "Skipped  For lack of time in 2 flights: Far",
    ]
    assert lines[-1] == "Warning  The flights are not kept apart in time or space, so fly them one after another."
    assert "kept apart" not in dv.summary(two_sorties()[:1])


def test_sorties_say_why_each_target_is_left_over():
    text = prose(two_sorties(holds=[5, 0, 0, 80]))
    assert "Barred Valve is inside keep_out[0], Far is out of reach of any one flight" in text
    assert "Skipped" not in text
    assert "Skipped For having no reward: Far Barred" in prose(two_sorties(rewards=[5, 2, 1, 0]))


def test_a_long_sortie_keeps_to_its_line():
    problem = dv.instances.random_ball(0, budget=9000, size=300)
    lines = dv.summary([stop_and_go(problem, range(200)), stop_and_go(problem, range(200, 300))]).splitlines()
    listed, more = re.fullmatch(r"Flights  1: .* 200 targets: (0, 1, 2, .*) and (\d+) more", lines[3]).groups()
    assert len(listed.split(",")) + int(more) == 200
    assert lines[4].lstrip().startswith("2: ") and max(map(len, lines)) <= 100


def test_sorties_keep_every_warning_and_the_worst_of_each_figure():
    problem = site(start_velocity="free", end_velocity="free")
    loops = [((0, 3, -3), (0, -2, 2)), ((0, 6, 18), (0, -4, -12))]  # out and back to the start in 3 s
    plans = [dv.Plan(problem, "test", 0, (), dv.Trajectory(problem.start, v, [3], [a], [])) for v, a in loops]
    text = prose(plans)
    for number, plan in enumerate(plans, 1):
        warnings = prose(plan).split(" Warning ")[1:]
        assert len(warnings) >= 2
        assert all(f"Warning In flight {number}, {warning[0].lower()}{warning[1:]}" in text for warning in warnings)
    assert "Climbs at up to 18 m/s" in text and "height of -0.25 m to 15.5 m" in text
    assert "Swings up to 4.5 m wide of the leg from the start to the end in flight 2" in text
    floored = [dataclasses.replace(plan, problem=problem.replace(floor=-1)) for plan in plans[::-1]]
    assert "Flight 2 sinks to -0.25 m on the way from the start to the end, 2.2 m below that leg (floor -1 m)" in prose(
        floored
    )


@pytest.mark.parametrize("show", [dv.summary, dv.plots.plot_plan])
@pytest.mark.parametrize(
    ("plans", "cause"),
    [
        ([], "not \\[\\]"),
        ("plan.json", "not 'plan.json'"),
        (None, "not None"),
        ([round_the_crane(), round_the_crane(budget=80)], "differ in budget"),
        ([round_the_crane(), round_the_crane()], "visit the same target"),
    ],
)
def test_only_the_sorties_of_one_problem_are_shown_together(show, plans, cause):
    with pytest.raises(dv.InputError, match=cause):
        show(plans)


def test_a_zone_has_its_name_and_is_measured_as_it_was_drawn():
    text = prose(round_the_crane(zones=[drawn_crane()]))
    assert "Valve is inside Crane" in text and "keep_out" not in text
    assert "comes within 3 m of the edge of Crane (clearance 2 m)" in text


def test_a_plan_that_begins_in_the_air_has_only_a_landing():
    text = prose(dataclasses.replace(round_the_crane(), method="replan"))
    assert "4 s for the landing" in text and "take-off" not in text


def test_an_empty_route_is_put_down_to_a_time_limit_only_if_there_was_one():
    plan = stop_and_go(site(), [])
    assert "time_limit" not in dv.summary(plan) and "`time_limit`" in dv.summary(plan, time_limit=0.01)


def test_few_of_many_left_over_targets_are_flown(monkeypatch):
    flown = []
    monkeypatch.setattr(TrajectorySolver, "alone", lambda _, target: flown.append(target))
    problem = dv.instances.random_ball(0, budget=8, size=10_000)
    assert "out of reach" in prose([stop_and_go(problem, [])])
    assert len(flown) == 100


@pytest.mark.parametrize(
    ("number", "direction", "text"),
    [
        (73.861, round, "73.9"),
        (13.0, round, "13"),
        (0.01234, round, "0.012"),
        (-0.0, round, "0"),
        (6.49, math.floor, "6.4"),
    ],
)
def test_numbers_are_rounded(number, direction, text):
    assert rounded(number, direction) == text
