"""`dvop solve --sorties`: its flags and its files."""

import os
import signal
from pathlib import Path

import pytest

import dvop_lib as dv
from dvop_planner.cli import commands
from dvop_planner.cli.flags import with_flags
from tests.planner.closed_form import two_sorties, yard


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    dv.write_problem(yard(), "yard.json")


@pytest.fixture
def searches(monkeypatch):
    """The search is replaced by two flights in closed form. This list gains the arguments of each call."""
    calls = []

    def solve_sorties(*arguments, **options):
        calls.append((*arguments, options))
        return two_sorties()

    monkeypatch.setattr(dv, "solve_sorties", solve_sorties)
    return calls


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_a_job_over_two_batteries(dvop, assert_flyable):
    dv.write_problem(yard(holds=[40, 40, 0, 80]), "yard.json")
    status, out, _ = dvop("solve yard.json --sorties all --out plan.json --plot plan.png")
    assert (status, set(files())) == (0, {"yard.json", "plan-1.json", "plan-2.json", "plan.png"})
    plans = [dv.read_plan(f"plan-{number}.json") for number in (1, 2)]
    for plan in plans:
        assert_flyable(plan)
    assert sorted(plan.sequence for plan in plans) == [(0,), (1,)]
    assert out == f"{with_flags(dv.summary(plans))}\nFiles    plan-1.json and plan-2.json\n"
    assert "Valve is inside keep_out[0]" in out and "Far is out of reach" in out


def test_every_flag_arrives_and_no_file_is_needed(dvop, searches):
    status, out, _ = dvop(
        "solve yard.json --sorties 3 --seed 4 --time-limit 2.5 --threads 2 --budget 70 --as-waypoints"
    )
    assert searches == [
        (yard(budget=70), 3, "fast", {"seed": 4, "time_limit": 2.5, "threads": 2, "as_waypoints": True})
    ]
    assert (status, out, set(files())) == (0, with_flags(dv.summary(two_sorties())) + "\n", {"yard.json"})


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sorties 0", "from 1 to 100"),
        ("--sorties -2", "from 1 to 100"),
        ("--sorties 101", "from 1 to 100"),
        ("--sorties 1000000000000", "from 1 to 100"),
        ("--sorties 1.5", "'1.5' is neither a whole number nor all"),
        ("--sorties 2 --method exact", "exact"),
        ("--sorties all --method lns", "lns"),
        ("--sorties 2 --method bnb --milp table", "--milp applies to the method bnb"),
        ("--sorties 2 --flights cone", "--flights applies to the method bnb"),
        ("--sorties 2 --out no/plan.json", "cannot write no/plan-1.json"),
        ("--sorties 2 --out .", "it is a folder"),
        ("--sorties 2 --out /dev/stdout", "cannot be the stream"),
        ("--sorties 2 --out a.png --plot a-1.png", "would overwrite the file of --out"),
        ("--sorties 2 --plot a.bmp", "must end in"),
    ],
)
def test_bad_input_is_one_line_and_touches_nothing(dvop, flags, message):
    before = files()
    status, out, err = dvop(f"solve yard.json --out plan.json {flags}")
    assert (status, out, err.count("\n"), files()) == (2, "", 1, before)
    assert message in err


def test_route_has_no_sorties(dvop):
    status, _, err = dvop("route yard.json --sorties 2")
    assert status == 2 and "--sorties" in err


@pytest.mark.parametrize("count", ["3", "all"])
@pytest.mark.parametrize("inputs", ["plan-3.json", "yard.json --keep-out plan-3.json"])
def test_an_input_that_a_flight_could_overwrite_is_refused_before_the_search(dvop, searches, inputs, count):
    dv.write_problem(yard(), "plan-3.json")
    status, _, err = dvop(f"solve {inputs} --sorties {count} --out plan.json")
    assert (status, searches) == (2, [])
    assert "plan-3.json would overwrite the input file" in err


def test_two_names_of_one_file_are_refused(dvop, searches):
    Path("plan-2.json").symlink_to("plan-1.json")
    assert "links to one file" in dvop("solve yard.json --sorties 2 --out plan.json")[2]
    assert "would overwrite the file of --out" in dvop("solve yard.json --sorties 2 --out a.png --plot a-2.png")[2]
    assert set(files()) == {"yard.json"}


def test_older_files_with_higher_numbers_are_named_and_kept(dvop, searches, caplog):
    for name in "a+-2.json", "a+-3.json", "a+-10.json", "a+-04.json", "aa-5.json", "a+-6.csv":
        Path(name).write_text("old")
    assert dvop("solve yard.json --sorties all --out a+.json")[0] == 0
    [message] = caplog.messages
    assert message.endswith("no part of this job: a+-3.json and a+-10.json")
    assert (dv.read_plan("a+-2.json"), files()["a+-3.json"]) == (two_sorties()[1], b"old")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(OSError(28, "No space left"), 2, "cannot write plan-2.json: no space left"), (KeyboardInterrupt(), 130, "")],
)
def test_a_failure_at_the_second_file_leaves_them_all(dvop, searches, monkeypatch, error, status, message):
    write_bytes = Path.write_bytes
    written = []

    def fail_the_second_time(path, data):
        written.append(path)
        if len(written) == 2:
            raise error
        write_bytes(path, data)

    Path("plan-1.json").write_text("old")
    before = files()
    monkeypatch.setattr(commands, "_draw", lambda _, path, view: path.write_text("new"))
    monkeypatch.setattr(Path, "write_bytes", fail_the_second_time)
    outcome, _, err = dvop("solve yard.json --sorties 2 --out plan.json --plot plan.png")
    assert (outcome, files()) == (status, before)
    assert message in err


def test_ctrl_c_between_two_files_waits_for_both(dvop, searches, monkeypatch):
    replace = os.replace

    def replace_and_interrupt(draft, path):
        replace(draft, path)
        if Path(path).name.startswith("plan"):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(os, "replace", replace_and_interrupt)
    assert dvop("solve yard.json --sorties 2 --out plan.json")[0] == 130
    assert set(files()) == {"yard.json", "plan-1.json", "plan-2.json"}
