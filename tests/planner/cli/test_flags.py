"""Python names arguments, and the command names flags."""

import ast
import re
from pathlib import Path

import pytest

import dvop_lib as dv
from dvop_planner.cli.flags import with_flags

ROOT = Path(dv.__file__).parents[1]
LINE = dv.Problem([(10, 0)], start=(0, 0), budget=30, vehicle=dv.Vehicle(3, 15))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("message", "printed"),
    [
        ("give `budget` or `max_speed`.", "give --budget or --max-speed."),
        ('use `method="fast"` or `gravity=0`', "use --method fast or --gravity 0"),
        ("`takeoff=True` `floor=-1.5`, `takeoff=False`", "--takeoff --floor -1.5, --no-takeoff"),
        ("give `start=(LAT, LON, ALT)`", "give --start LAT,LON,ALT"),
        ('give `columns="lat=Breite,z="`', "give --columns lat=Breite,z="),
        ("the file's `crs`, the plans' `floor`", "the file's --crs, the plans' --floor"),
        ("`warm_start` has no flag", "`warm_start` has no flag"),
        ("no column is titled '`budget`'; see `columns`", "no column is titled '`budget`'; see --columns"),
    ],
)
def test_an_argument_becomes_its_flag(message, printed):
    assert with_flags(message) == printed


def test_an_error_names_the_argument_in_python_and_the_flag_in_the_command(dvop):
    with pytest.raises(dv.InputError, match='use `method="fast"` or `method="exact"`'):
        dv.solve(LINE.replace(floor=0), "lns")
    dv.write_problem(LINE, "line.json")
    assert dvop("solve line.json --floor 0 --method lns")[2].endswith("use --method fast or --method exact\n")


def test_a_warning_names_the_flag_only_while_the_command_runs(dvop, caplog):
    dv.write_problem(LINE, "line.json")
    dvop("solve line.json --clearance 1 --seed -1")
    dv.read_problem("line.json", clearance=1)
    in_the_command, in_python = caplog.messages
    assert "--clearance" in in_the_command and "`clearance`" in in_python


def test_the_names_of_targets_and_files_stay_text(dvop):
    dv.write_problem(LINE.replace(names=["`budget`"]), "line.json")
    _, summary, _ = dvop("solve line.json")
    assert " `budget`\n" in summary and "--max-tilt" in summary
    assert "`seed`.json: no such file" in dvop("solve `seed`.json")[2]


def test_no_message_outside_the_command_names_a_flag():
    files = [file for package in ("dvop_lib", "dvop_planner") for file in (ROOT / package).rglob("*.py")]
    for file in files:
        if "cli" not in file.relative_to(ROOT).parts:
            texts = [node.value for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.Constant)]
            assert not [text for text in texts if re.search(r"(?<![\w!-])--[a-z]{2}", str(text))], file
