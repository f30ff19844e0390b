import json
import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

import dvop_lib as dv
from dvop_planner.cli import commands
from dvop_planner.cli.arguments import ARGUMENTS
from dvop_planner.cli.parser import parse
from tests.planner.closed_form import site, stop_and_go
from tests.stored_cases import DATA

VEHICLE = "--max-speed 9 --max-thrust-acceleration 15"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(DATA / "version_1", tmp_path, dirs_exist_ok=True)
    (tmp_path / "site.csv").write_text("name,x,y,z,reward\nMast,10,0,5,3\nRoof,10,8,6,2\nFar,900,0,5,9\n")
    (tmp_path / "classical.txt").write_text("23 1\n0 0 0\n1 0 0\n2 2 10\n")
    (tmp_path / "tampered.json").write_bytes((tmp_path / "plan.json").read_bytes().replace(b": 7.5", b": 8"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def files():
    return {path: path.read_bytes() for path in Path().iterdir()}


def test_from_a_spreadsheet_to_a_flight_stack(dvop, assert_flyable):
    status, out, _ = dvop(f"solve site.csv --start -1,0,2 --budget 20 {VEHICLE} --out new.json --plot new.png")
    assert status == 0
    assert "5 of 14" in out and "Mast" in out and "Skipped  Far" in out
    assert_flyable(dv.read_plan("new.json"))
    assert Path("new.png").read_bytes().startswith(b"\x89PNG")
    assert dvop("verify new.json") == (0, "new.json: flyable\n", "")
    assert dvop("export new.json --format mrs --out flight.txt")[0] == 0
    assert Path("flight.txt").read_text().endswith("\n-1.000000,0.000000,2.000000,0\n")


def test_from_a_surveyors_table_to_a_mission(dvop, monkeypatch):
    monkeypatch.setattr(commands, "route", stop_and_go)
    Path("utm.csv").write_text("Nr;Hoch;Rechts;Höhe\n1;5450210;602000;280")
    flags = "--columns x=Rechts,y=Hoch,z=Höhe --crs EPSG:32633 --start 602000,5450200,251 --takeoff"
    assert dvop(f"route utm.csv {flags} {VEHICLE} --out new.json")[0] == 0
    for name, opening in {"m.waypoints": "QGC WPL 110", "m.PLAN": "{", "m.kml": "<?xml", "m.txt": "t,x,y"}.items():
        status, out, _ = dvop(f"export new.json --out {name}")
        assert (status, out.startswith(name), Path(name).read_text().startswith(opening)) == (0, True, True)
    dvop("export new.json --out m.kml --format csv")
    assert Path("m.kml").read_text().startswith("t,x,y")


def test_route_ignores_a_budget(dvop):
    assert dvop("route problem.json --budget 0.1 --out new.json")[0] == 0
    document = json.loads(Path("new.json").read_bytes())
    assert (document["sequence"], document["problem"]["budget"]) == ([0, 1, 2], None)


def test_an_end_out_of_reach_gives_the_time_needed(dvop):
    flags = "--start 0,0 --end 16,0 --max-thrust-acceleration 4 --gravity 0 --budget 3"
    status, _, err = dvop(f"solve problem.json {flags} --method exact --out new.json")
    assert (status, Path("new.json").exists()) == (3, False)
    assert "needs 4" in err


def test_every_flag_arrives(dvop, monkeypatch):
    calls = []

    def solve(problem, method, **options):
        calls.append((problem, method, options))
        return stop_and_go(problem)

    monkeypatch.setattr(commands, "solve", solve)
    dvop(
        "solve problem.json --method bnb --milp scip --seed 3 --time-limit 2.5 --budget 70 --start -1,-2 --end=-.5,0,1 "
        "--max-speed 3 --max-thrust-acceleration 1.5 --gravity 0 --limits per-axis --start-velocity free "
        "--end-velocity -1e-1,0 --flights cone --threads 2"
    )
    expected = dv.read_problem("problem.json").replace(start=(-1, -2), end=(-0.5, 0, 1), budget=70)
    expected = expected.replace(
        vehicle=dv.Vehicle(3, 1.5, 0, "per-axis"), start_velocity="free", end_velocity=(-0.1, 0)
    )
    options = {"seed": 3, "time_limit": 2.5, "milp": "scip", "flights": "cone", "threads": 2, "as_waypoints": False}
    assert calls == [(expected, "bnb", options)]


def test_every_flag_of_a_job_arrives(dvop, monkeypatch):
    def route(problem):
        problems.append(problem)
        raise dv.SolverError

    problems = []
    monkeypatch.setattr(commands, "route", route)
    for name, (x, y, size) in {"a": (30, 30, 5), "b": (50, 30, 5), "site": (-100, -100, 1200)}.items():
        ring = [[x, y], [x + size, y], [x + size, y + size], [x, y + size], [x, y]]
        Path(name).write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    zones = "--keep-out a --keep-out b --keep-in site --clearance 2"
    dvop(f"route site.csv --start 0,0,0 {VEHICLE} --hold 4 --takeoff --max-deviation 3 {zones}")
    [job] = problems
    assert (job.holds, job.takeoff, job.floor, job.max_deviation) == ((4, 4, 4), True, 5, 3)
    assert [min(corners) for corners in (*job.keep_out, job.keep_in)] == [(28, 28), (48, 28), (-98, -98)]
    dv.write_problem(job, "job.json")
    dvop("route job.json --no-takeoff --floor 0")
    assert problems[1] == job.replace(takeoff=False, floor=0)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("solve absent.csv", "absent.csv: no such file"),
        ("solve site.csv", "missing start, budget, max_speed, max_thrust_acceleration"),
        (f"solve classical.txt {VEHICLE}", "budget of 23 is a length, not a time"),
        ("solve problem.json --budget -5", "budget must be positive"),
        ("solve problem.json --budget nan", "budget must be finite"),
        ("solve problem.json --budget 1,5", "--budget: '1,5' is not a number"),
        ("solve problem.json --start 1", "--start: '1' is not two or three numbers"),
        ("solve problem.json --start-velocity fre", "'rest' or 'free'"),
        ("solve problem.json --max-thrust-acceleration 1.5 --out plan.json", "--gravity 0"),
        ("solve problem.json --method best", "invalid choice"),
        ("solve problem.json --out no/plan.json", "cannot write no/plan.json"),
        ("solve problem.json --out ./problem.json", "would overwrite the input file"),
        ("route problem.json --out a.png --plot a.png", "would overwrite the file of --out"),
        ("route problem.json --keep-out site.csv --out site.csv", "would overwrite the input file"),
        ("route problem.json --keep-in absent.kml", "absent.kml: no such file"),
        ("route problem.json --clearance -1", "clearance must not be negative"),
        ("route problem.json --plot plan.bmp", "must end in"),
        ("route problem.json --view side", "--view is for the picture that --plot writes"),
        ("export plan.json --out m.plan --origin 1,2,3", "--origin is for a plan in metres"),
        ("export plan.json --out m.plan --origin 95,14", "origin must be a latitude"),
        ("export plan.json --out m.txt --format mrs --origin 50,14", "--origin does not apply to the format mrs"),
        ("verify site.csv", "not valid JSON"),
        ("verify \x1b[2J", r"\x1b[2J: no such file"),
        ("export plan.json --out plan.json", "would overwrite the input file"),
        ("export tampered.json --out site.csv", "fails verification"),
    ],
)
def test_bad_input_is_one_line_and_touches_nothing(dvop, monkeypatch, line, message):
    monkeypatch.setattr(commands, "solve", None)
    monkeypatch.setattr(commands, "route", None)
    before = files()
    status, out, err = dvop(line)
    assert (status, out, err.count("\n"), files()) == (2, "", 1, before)
    assert message in err


@pytest.mark.parametrize("line", ["--help", "solve --help", "route --help", "verify --help", "export --help"])
def test_the_help_begins_with_an_example_that_parses(capsys, line):
    with pytest.raises(SystemExit):
        parse(line.split())
    opening, _, rest = capsys.readouterr().out.partition("usage:")
    assert opening.startswith("example:\n  dvop ") and rest
    for example in re.findall(r"^  dvop (.*)", opening, re.MULTILINE):
        parse(example.split())
    assert {flag.replace("-", "_") for flag in re.findall(r"^  --(\S+)", opening, re.MULTILINE)} <= ARGUMENTS


def test_the_version_is_the_installed_one(capsys):
    with pytest.raises(SystemExit, match="0"):
        parse(["--version"])
    assert capsys.readouterr().out == f"dvop {metadata.version('dvop')}\n"


@pytest.mark.parametrize("end", ["start", "end"])
def test_of_a_repeated_point_the_last_one_counts(caplog, end):
    assert getattr(parse(f"solve site.csv --{end} 1,2".split()), end) == [1, 2] and not caplog.text
    assert getattr(parse(f"solve site.csv --{end} 1,2 --{end} -3,4".split()), end) == [-3, 4]
    assert f"--{end} is given again" in caplog.text and "the last one counts: -3,4" in caplog.text


def test_a_plan_in_metres_is_exported_at_an_origin(dvop):
    dv.write_plan(stop_and_go(site()), "plan.json")
    assert "with --origin LAT,LON,ALT" in dvop("export plan.json --out m.plan")[2]
    status, out, _ = dvop("export plan.json --out m.plan --origin -33.9,151.2,0")
    assert status == 0 and "an estimated" in out and "PX4" in out and "ArduPilot" in out
    assert json.loads(Path("m.plan").read_text())["mission"]["plannedHomePosition"] == pytest.approx([-33.9, 151.2, 0])


def test_the_view_arrives(dvop, monkeypatch):
    monkeypatch.setattr(commands, "route", stop_and_go)
    assert dvop("route problem.json --plot side.svg --view side")[0] == 0
    assert "<!-- y (m) -->" not in Path("side.svg").read_text()


def test_verify_reports_on_every_file(dvop):
    status, out, _ = dvop("verify tampered.json plan.json")
    assert status == 1
    assert out == "tampered.json: the plan states reward 8, but its flight gives 7.5\nplan.json: flyable\n"
    assert dvop("verify problem.json tampered.json plan.json")[:2] == (2, out)


def test_verify_passes_on_the_wish_for_a_proof(dvop, monkeypatch):
    def examine(path, proof):
        faults = ["the bound is not confirmed"] if proof else []
        return faults, "flyable"

    monkeypatch.setattr(commands, "examine", examine)
    assert dvop("verify plan.json --proof")[:2] == (1, "plan.json: the bound is not confirmed\n")
    assert dvop("verify plan.json")[:2] == (0, "plan.json: flyable\n")


def wrapped_interrupt():
    error = SystemError("a kernel returned a result with an exception set")
    error.__context__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize("stage", ["solve", "_draw", "write_plan"])
@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt(), 130), (wrapped_interrupt(), 130), (dv.SolverError("no flight"), 4)]
)
def test_a_failure_at_any_stage_leaves_the_outputs(dvop, monkeypatch, stage, error, status):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(commands, "solve", lambda problem, *_, **__: stop_and_go(problem))
    monkeypatch.setattr(commands, "_draw", lambda _, path, view: path.write_text("new"))
    monkeypatch.setattr(commands, stage, fail)
    Path("plan.png").write_text("old")
    before = files()
    outcome, _, err = dvop("solve problem.json --out plan.json --plot plan.png")
    assert (outcome, err.count("\n"), files()) == (status, 1, before)


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("--help", 0),
        ("solve --help", 0),
        ("verify plan.json", 0),
        ("solve site.csv --plot a.png", 2),
        ("solve problem.json --seed -1", 2),
    ],
)
def test_quick_answers_import_nothing_slow(line, status):
    command = [sys.executable, "-X", "importtime", "-m", "dvop_lib", *line.split()]
    environment = os.environ | {"PYTHONPATH": str(Path(dv.__file__).parents[1])}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert done.returncode == status
    assert imported & {"numpy", "numba", "pandas", "matplotlib"} == (set() if line == "--help" else {"numpy"})


@pytest.mark.slow
def test_a_solve_loads_no_linear_algebra_even_among_zones(tmp_path):
    problem = dv.Problem([(10, 0)], start=(0, 0), budget=20, vehicle=dv.Vehicle(3, 3, 0))
    environment = os.environ | {"PYTHONPATH": str(Path(dv.__file__).parents[1])}
    for zones in [], [[(4, -1), (6, -1), (6, 1), (4, 1)]]:
        dv.write_problem(problem.replace(keep_out=zones), tmp_path / "problem.json")
        command = [sys.executable, "-X", "importtime", "-m", "dvop_lib", "solve", tmp_path / "problem.json"]
        done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
        assert "1 of 1" in done.stdout
        assert "scipy.linalg.blas" not in done.stderr
        assert zones or "pycparser" not in done.stderr
