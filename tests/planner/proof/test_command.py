"""`dvop verify --proof`, and the same in Python."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import dvop_lib as dv
from dvop_planner import cli
from tests.stored_cases import DATA

PROBLEM = dv.instances.random_ball(0, budget=15, size=6)


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def check(*plans):
        names = [f"{i}.json" for i in range(len(plans))]
        for plan, name in zip(plans, names, strict=True):
            dv.write_plan(plan, name)
        return cli.main(["verify", "--proof", *names]), *capsys.readouterr()

    return check


@pytest.fixture(scope="module")
def optimal():
    return dv.solve(PROBLEM, "exact")


def test_says_which_bound_is_confirmed(check, optimal):
    flown = dv.route(PROBLEM)
    status, said, _ = check(optimal, flown)
    assert status == 0
    assert said.splitlines() == [
        f"0.json: flyable; reward_upper_bound {optimal.reward:g} confirmed",
        f"1.json: flyable; duration_lower_bound {flown.duration_lower_bound:.10g} confirmed",
    ]
    assert dv.verify(optimal, proof=True) == dv.verify("1.json", proof=True) == []


def test_a_budget_edited_upwards_passes_only_without_the_proof(check, optimal):
    forged = replace(optimal, problem=PROBLEM.replace(budget=25))
    status, said, _ = check(forged, optimal)
    assert dv.verify(forged) == []
    assert status == 1
    assert said.startswith(f"0.json: {dv.verify(forged, proof=True)[0]}\n1.json: flyable;")
    named = json.loads(said[said.index("[") : said.index("]") + 1])
    assert len(named) > optimal.reward
    assert dv.route(PROBLEM.replace(targets=PROBLEM.waypoints(named)[1:-1], rewards=None)).duration < 25


def test_a_plan_under_its_own_large_bound_is_not_optimal(capsys):
    assert cli.main(["verify", "--proof", str(DATA / "faults" / "forged_large_reward.json")]) == 1
    assert "the status is optimal, but" in capsys.readouterr().out


def test_a_true_bound_does_not_excuse_a_bad_flight(check, optimal):
    status, said, _ = check(replace(optimal, problem=PROBLEM.replace(max_speed=1)))
    assert status == 1
    assert "exceeds max_speed" in said
    assert "confirmed" not in said


def test_says_when_there_is_no_bound(check, optimal, caplog):
    modest = replace(optimal, status="feasible", reward_upper_bound=None)
    assert check(modest)[:2] == (0, "0.json: flyable, and claims no bound to confirm\n")
    assert dv.verify(modest, proof=True) == []
    assert "claims no bound" in caplog.text


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"floor": -100}, "an envelope (floor)"),
        ({"targets": [*PROBLEM.targets, *((x / 9, 1) for x in range(15))], "rewards": None}, "21 targets are in reach"),
    ],
)
def test_says_what_is_beyond_it(check, optimal, changes, reason):
    beyond = replace(optimal, problem=PROBLEM.replace(**changes))
    status, said, complaint = check(beyond, optimal)
    assert status == 2
    assert complaint.startswith("dvop: 0.json: beyond the proof checker")
    assert reason in complaint
    assert said.startswith("1.json: flyable;")
    with pytest.raises(dv.InputError, match="beyond the proof checker"):
        dv.verify(beyond, proof=True)


def test_confirms_a_stored_benchmark_plan():
    plans = Path(__file__).parents[3] / "experiments" / "results" / "exact" / "plans"
    assert dv.verify(plans / "set_2_magnitude_free-free_g0_a1.5_t10.json", proof=True) == []
