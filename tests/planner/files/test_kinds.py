"""Each row of the tables of input kinds and export formats does what it states."""

import json

import pytest

import dvop_lib as dv
from dvop_planner.files.exports import FORMATS, chosen_format, describe_export
from dvop_planner.files.kinds import CATEGORIES, KINDS, TARGET_FILES, ZONE_FILES
from tests.planner.closed_form import inspection, stop_and_go
from tests.planner.files.samples import GEOJSON, START, TOP, waypoint_text


def test_the_help_names_every_kind():
    for kind in KINDS:
        assert kind.category in CATEGORIES
        assert all((name in ZONE_FILES) == bool(kind.category.areas) for name in kind.names if name != "JSON")
        assert all((name in TARGET_FILES) == bool(kind.category.problem_data) for name in kind.names)


@pytest.mark.parametrize("suffix", [suffix for kind in KINDS for suffix in kind.suffixes])
def test_the_content_decides_and_the_suffix_only_explains_a_refusal(tmp_path, suffix):
    path = tmp_path / f"input{suffix}"
    path.write_text(GEOJSON, encoding="utf-8")
    assert len(dv.read_problem(path, start=START, autopilot="px4").targets) == 2
    path.write_text("hello")
    with pytest.raises(dv.InputError, match=rf"a \{suffix} file starts with .+, but this one with 'hello'"):
        dv.read_problem(path)


def test_a_mission_is_not_taken_for_json_by_its_name(tmp_path):
    (path := tmp_path / "mission.json").write_text(waypoint_text([(16, 3, 50.001, 14, 30)]))
    assert dv.read_problem(path, autopilot="px4").names == ("item 1",)


@pytest.mark.parametrize(
    ("content", "noun"),
    [(json.dumps({"targets": []}), "problem"), (TOP, "benchmark file"), (waypoint_text([]), "mission")],
)
def test_an_option_of_other_kinds_is_refused(open_file, content, noun):
    with pytest.raises(dv.InputError, match=f"applies to spreadsheets and maps, and this file is a {noun}"):
        open_file(content, columns="z=")


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_takes_just_the_options_and_suffixes_of_its_row(tmp_path, name):
    row = FORMATS[name]
    plan = stop_and_go(inspection(), [0, 1])
    for option, value, applies in ("dt", 1, row.default_dt), ("altitude_frame", "home", row.in_degrees):
        path = tmp_path / option
        if applies:
            dv.export(plan, path, name, **{option: value})
        else:
            with pytest.raises(dv.InputError, match=option):
                dv.export(plan, path, name, **{option: value})
        assert path.exists() == bool(applies)
    assert all(chosen_format(f"a{suffix.upper()}", None) == name for suffix in row.suffixes)


def test_an_export_is_described_by_its_own_format_or_not_at_all():
    plan = stop_and_go(inspection(), [0, 1])
    assert "of flight, sampled every 0.2 s\nTilt" in describe_export(plan, "mrs", None)
    mission, times = describe_export(plan, "plan", None).splitlines()
    assert mission == "a mission from a take-off, through 2 targets, to a landing."
    assert times.startswith(f"The plan takes {plan.duration:.0f} s, and the mission an estimated ")
    with pytest.raises(dv.InputError, match="format must be one of csv, "):
        describe_export(plan, "docx", None)
