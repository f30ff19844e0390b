import json
import random

import pytest

import dvop_lib as dv
from tests.planner.closed_form import site
from tests.planner.files.samples import (
    CLASSICAL,
    CLEAN,
    GEOJSON,
    GERMAN,
    GPX,
    HOME,
    KML,
    OPLIB,
    TOP,
    plan_text,
    square,
    waypoint_text,
    wpml,
)
from tests.seeded_problems import any_problem
from tests.stored_cases import DATA

SMALLEST = {"targets": [[1, 2]], "start": [0, 0, 2], "max_speed": 9, "max_thrust_acceleration": 15}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "problem.json"


def test_version_1_always_opens():
    assert dv.read_problem(DATA / "version_1/problem.json") == site(origin=(50.076, 14.418, 205))


def test_defaults_and_overrides(path):
    path.write_text(json.dumps(SMALLEST | {"gravity": None}), encoding="utf-16")
    assert dv.read_problem(path) == dv.Problem([(1, 2, 0)], [1], start=(0, 0, 2), vehicle=dv.Vehicle(9, 15, 9.81))
    changed = dv.read_problem(path, start=(-1, 0), budget=4, vehicle=dv.Vehicle(2, 3, 0), max_speed=1)
    assert (changed.end, changed.budget, changed.vehicle) == ((-1, 0, 0), 4, dv.Vehicle(1, 3, 0))


def test_an_error_names_the_file_only_if_the_value_came_from_it(path):
    path.write_text(json.dumps(SMALLEST | {"budget": -1}))
    with pytest.raises(dv.InputError, match=r"problem\.json: budget must be positive"):
        dv.read_problem(path)
    with pytest.raises(dv.InputError, match=r"^budget must be positive"):
        dv.read_problem(path, budget=0)


@pytest.mark.parametrize("seed", range(25))
def test_round_trip(path, seed):
    rng = random.Random(seed)
    names = ["".join(rng.choices('a "\\\n\0é塔🚁\ud800[{', k=rng.randrange(6))) for _ in range(seed % 6)]
    problem = any_problem(seed, len(names), rng.choice([None, rng.random()])).replace(names=rng.choice([None, names]))
    dv.write_problem(problem, path)
    assert dv.read_problem(path) == problem


REFUSALS = {
    "unknown field 'max_sped'; did you mean 'max_speed'": json.dumps(SMALLEST | {"max_sped": 1}),
    "missing start, max_speed, max_thrust_acceleration: give `start=": '{"targets": []}',
    "targets is missing": "{}",
    "unknown field 'target'; did you mean 'targets'": '{"target": [[1, 2]], "start": [0, 0]}',
    "max_speed must be finite": json.dumps(SMALLEST | {"max_speed": float("nan")}),
    "budget must be finite": json.dumps(SMALLEST)[:-1] + ', "budget": ' + "9" * 5000 + "}",
    "'budget' is given more than once": '{"budget": 1, "budget": 2}',
    "line 2, column 12: not valid JSON": '{\n "budget": ,}',
    "format_version is 5": '{"format_version": 5}',
    "must be an object": "[[1, 2]]",
    "nested too deeply": '{"targets": ' + "[" * 200_000,
    "more than 1,000,000 lists": "[" * 1_000_001,
    "a plan, not a problem": (DATA / "version_1/plan.json").read_text(encoding="utf-8"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_the_cause(path, message):
    path.write_text(REFUSALS[message], encoding="utf-8")
    with pytest.raises(dv.InputError, match=message):
        dv.read_problem(path)


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.yaml", "waypoints:\n  - {x: 1, y: 2}\n", "YAML"),
        ("a.txt", "# track\nstart:\n  position: [0, 0, 1]\ngates:\n- [1, 2, 3]\n", "YAML"),
        ("a.json", "targets: [[1, 2]]\nstart: [0, 0]\n", "YAML"),
        ("a.osm", '<?xml version="1.0"?>\n<osm>\n<node lat="1" lon="2"/>\n</osm>', "XML of another kind, .* 'osm'"),
        ("a.txt", "<launch><arg x='1' y='2'/></launch>\n", "XML of another kind, .* 'launch'"),
        ("a.json", '{"groundStation": "QGroundControl", "fileType": "GeoFence"}', "JSON of another kind"),
        ("a.json", '{"name": "site", "version": "1.0", "waypoints": []}', "JSON of another kind"),
        ("a.json", '{"format_version": "1.16", "type": ["Topology"]}', "JSON of another kind"),
        ("a.json", '[{"x": 1, "y": 2}]', "JSON of another kind"),
    ],
)
def test_files_of_another_kind_are_named(tmp_path, name, text, kind):
    (tmp_path / name).write_text(text)
    with pytest.raises(dv.InputError, match=f"this is {kind}") as refusal:
        dv.read_problem(tmp_path / name, start=(0, 0, 0), vehicle=dv.Vehicle(9, 15))
    assert "did you mean" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        *[("Budget", "'budget'"), ("reward", "'rewards'"), ("speed", "'max_speed'"), ("tilt", "'max_tilt'")],
        *[(name, "the fields are") for name in ("groundStation", "version", "comment", "mission", "geoFence")],
    ],
)
def test_only_a_near_field_is_suggested(path, name, advice):
    path.write_text(json.dumps(SMALLEST | {name: 1}))
    with pytest.raises(dv.InputError, match=f"unknown field '{name}'; (did you mean )?{advice}"):
        dv.read_problem(path)


def test_a_file_that_does_not_start_as_its_suffix_promises_is_not_asked_for_a_header(tmp_path):
    (tmp_path / "a.geojson").write_text('// exported\n{"type": "Point"}')
    with pytest.raises(dv.InputError, match=r"geojson file starts with {, but this one with '// exported'"):
        dv.read_problem(tmp_path / "a.geojson")


def test_unreadable_files(path):
    with pytest.raises(dv.InputError, match="no such file"):
        dv.read_problem(path)
    path.write_bytes(b" " * 20_000_001)
    with pytest.raises(dv.InputError, match="limit of 20 MB"):
        dv.read_problem(path)


ITEMS = [(22, 3, 0, 0, 10), (16, 0, 0.001, 0.002, 230), (21, 3, 0.001, 0.001, 0)]
MISSIONS = [write(ITEMS, home=(0.001, 0, HOME[2])) for write in (waypoint_text, plan_text)]
FENCE = {"polygons": [{"inclusion": True, "polygon": square(0, 0, 0.01)}], "circles": [{"circle": {"radius": 0}}]}
MISSIONS += [plan_text(ITEMS[:2], (0.001, 0, 200), geoFence=FENCE)]
MISSIONS += [wpml((1, "<wpml:height>30</wpml:height>")).replace("14,50.", "0,0.")]
MAPS = [text.replace("14.00", "0.00").replace("50.00", "0.00") for text in (GEOJSON, KML, GPX)]


def damaged(data, rng):
    pieces = [b"", b"\n", b'"', b",", b";", b" ", b"-", b".", b"9e999", b"[", b"null", b"#", b"x", b"\xff", b"000"]
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        data = data[:at] + rng.choice([*pieces, rng.randbytes(2)]) + data[at + rng.choice([0, 0, 1, 2, 9]) :]
    return data


@pytest.mark.parametrize(
    "sample",
    [
        CLEAN,
        GERMAN,
        "lat,lon,alt (ft)\n0.01,0.02,5\n",
        "15 1\n" + CLASSICAL,
        TOP,
        OPLIB,
        json.dumps(SMALLEST),
        *MISSIONS,
        *MAPS,
    ],
    ids=[
        "csv",
        "semicolons",
        "degrees",
        "classical",
        "top",
        "oplib",
        "json",
        "waypoints",
        "plan",
        "fence",
        "dji",
        "geojson",
        "kml",
        "gpx",
    ],
)
def test_any_bytes_give_a_problem_or_a_clear_error(tmp_path, sample):
    rng = random.Random(sample)
    path = tmp_path / "input"
    outcomes = set()
    for trial in range(300):
        path.write_bytes(damaged(sample.encode(), rng) if trial % 10 else rng.randbytes(rng.randrange(40)))
        try:
            outcomes.add(type(dv.read_problem(path, start=(0, 0, 0), vehicle=dv.Vehicle(9, 15))))
        except dv.InputError as error:
            assert str(error).startswith(f"{path}: ")
            assert "\n" not in str(error) and len(str(error)) < 600
            outcomes.add(dv.InputError)
    assert outcomes == {dv.Problem, dv.InputError}
