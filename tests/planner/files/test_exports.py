import csv
import dataclasses

import numpy as np
import pandas as pd
import pytest

import dvop_lib as dv
from tests.planner.closed_form import inspection, site, stop_and_go
from tests.stored_cases import DATA


@pytest.fixture
def out(tmp_path):
    return tmp_path / "flight.txt"


def dash(seconds):
    """Return a flight at 5 m/s along x, from a moving start to a moving end."""
    problem = site(end=(5 * seconds, 0, 2), start_velocity="free", end_velocity="free")
    return dv.Plan(problem, "test", 0, (), dv.Trajectory(problem.start, (5, 0, 0), [seconds], [(0, 0, 0)], []))


def test_csv_follows_the_closed_form(out):
    dv.export(stop_and_go(site(), [0]), out, dt=0.3)  # 16 m out and back, at 4 m/s²
    table = pd.read_csv(out)
    assert list(table) == ["t", "x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az", "name"]
    assert table.iloc[5, :10].tolist() == pytest.approx([1.5, 4.5, 0, 2, 6, 0, 0, 4, 0, 0])
    assert table.iloc[-1, :7].tolist() == [8, 0, 0, 2, 0, 0, 0]
    assert table.dropna()[["t", "name"]].to_numpy().tolist() == [[3.9, "Mast"]]


def test_degrees_come_back_as_they_were_given(tmp_path, out):
    (tmp_path / "site.csv").write_text("lat,lon,alt\n-33.9001,151.2003,45")
    problem = dv.read_problem(tmp_path / "site.csv", start=(-33.9, 151.2, 30), vehicle=dv.Vehicle(9, 15))
    plan = stop_and_go(problem)
    dv.export(plan, out, dt=plan.duration / 2)
    places = pd.read_csv(out)[["lat", "lon", "alt"]].to_numpy()
    expected = np.array([(-33.9, 151.2, 30), (-33.9001, 151.2003, 45), (-33.9, 151.2, 30)])
    assert (abs(places - expected) < [1e-9, 1e-9, 1e-5]).all()


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(1)", "' @SUM(1)"),
        ("-2", "'-2"),
        ("a;+1", "a;'+1"),
        ("\t=1", r"\t=1"),
        ('a,"b', 'a,"b'),
    ],
)
def test_a_name_is_never_a_formula(out, name, cell):
    dv.export(stop_and_go(site(names=[name, "", ""]), [0]), out)
    assert [row["name"] for row in csv.DictReader(out.read_text().splitlines()) if row["name"]] == [cell]


def test_mrs_is_bare_rows_of_position_and_heading(out):
    dv.export(stop_and_go(site(), [0]), out, "mrs")
    rows = [[float(cell) for cell in line.split(",")] for line in out.read_text().splitlines()]
    assert (len(rows), rows[5], rows[-1]) == (41, [2, 0, 2, 0], [0, 0, 2, 0])


def test_mrs_keeps_an_even_pace_to_a_moving_end(out, caplog):
    dv.export(dash(0.9), out, "mrs")
    assert np.loadtxt(out, delimiter=",")[:, 0] == pytest.approx(np.linspace(0, 4.5, 6))
    assert "slowed from 0.9 s to 1 s" in caplog.text


@pytest.mark.parametrize("format", ["csv", "mrs"])
@pytest.mark.parametrize(("seconds", "xs"), [(0.01, [0, 0.05]), (0, [0])])
def test_the_last_sample_is_the_end_of_even_the_shortest_flight(out, format, seconds, xs):
    dv.export(dash(seconds), out, format)
    table = pd.read_csv(out) if format == "csv" else pd.read_csv(out, names=["x", "y", "z", "heading"])
    assert table["x"].tolist() == xs


def test_cutting_a_corner_is_said(out, caplog):
    plan = stop_and_go(site(), [0])
    dv.export(plan, out, dt=0.03)
    assert not caplog.text
    dv.export(plan, out, dt=1.5)  # the nearest sample is 0.5 s after the turn: 4 × 0.5² / 2 metres short
    assert "Mast by 0.50 m" in caplog.text


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"sequence": (1,)}, {}, "fails verification: target 1 is missed"),
        ({}, {"dt": 0}, "dt must be positive"),
        ({}, {"dt": 1e-6, "format": "mrs"}, "the limit is 2,000,000"),
        ({}, {"format": "waypoints"}, "in metres with no origin"),
        ({}, {"format": "waypoints", "dt": 1}, "holds no times"),
        ({}, {"altitude_frame": "sea"}, "applies to the formats waypoints"),
        ({}, {"format": "docx"}, "format must be"),
    ],
)
def test_refusals_leave_the_file(out, changes, options, message):
    out.write_text("old")
    with pytest.raises(dv.InputError, match=message):
        dv.export(dataclasses.replace(stop_and_go(site(), [0]), **changes), out, **options)
    assert out.read_text() == "old"


def test_mrs_says_where_its_origin_is(out, caplog):
    dv.export(stop_and_go(site(origin=(50.0764, 14.418, 2)), [0]), out, "mrs")
    assert "latitude 50.0764, longitude 14.418 and altitude 2 m" in caplog.text


def test_mrs_says_what_exceeds_its_stock_limits(out, caplog):
    dv.export(stop_and_go(site(), [0]), out, "mrs")  # 8 m/s and 4 m/s², which are just its limits
    assert "stock limits" not in caplog.text and "select MRS's constraint set 'fast'" in caplog.text
    dv.export(stop_and_go(site(max_thrust_acceleration=15), [0]), out, "mrs")
    assert "speed 8.94 against 8 m/s, level acceleration 5.00 against 4 m/s². " in caplog.text  # √(16 × 5)
    assert '`autopilot="mrs"`' in caplog.text


@pytest.mark.parametrize("format", ["csv", "mrs"])
def test_a_version_1_plan_exports_as_in_version_1(out, format):
    dv.export(dv.read_plan(DATA / "version_1/plan.json"), out, format, dt=0.5)
    assert out.read_bytes() == (DATA / f"exports_of_version_1/{format}.txt").read_bytes()


def test_the_samples_rise_straight_up_and_wait_at_the_stops(out, caplog):
    plan = stop_and_go(inspection(), [0, 1])
    dv.export(plan, out, dt=0.1)
    table = pd.read_csv(out)
    assert not table.query("z < 1.999")[["x", "y"]].to_numpy().any()
    at_the_mast = table.query("x == 16 and y == 0 and vx == 0 and vy == 0")
    assert len(at_the_mast) == 30
    dv.export(plan, out, "mrs")
    assert np.loadtxt(out, delimiter=",").tolist().count([16, 0, 2, 0]) == 15
    assert "MRS follows one only in the air" in caplog.text
