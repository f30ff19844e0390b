import pytest

import dvop_lib as dv
from tests.planner.files.archives import ods_parts, xlsx_parts, zipped
from tests.planner.files.samples import CLEAN
from tests.stored_cases import DATA

HEADER = ["name", "x", "y", "z", "reward"]
MAST = ["Mast", 12.5, -3.25, 10, 5]
DOOR = ["Süd Tür", 1250.5, 40, 12.75, 2.5]


@pytest.fixture(params=[xlsx_parts, ods_parts])
def workbook(request, open_file):
    return lambda **sheets: open_file(zipped(request.param(**sheets)), start=(0, 0, 0))


def test_all_sheets_with_targets_are_read_as_a_csv_is(workbook, open_file, caplog):
    problem = workbook(
        Notes=[["Flown in May"]],
        North=[["Site 7"], [], [*HEADER, "speed"], [*MAST, 30]],
        South=[[None, "score", "y (cm)", "x (m)", "z (m)", "id"], [], [None, " 2,5 ", 4000, 1250.5, 12.75, "Süd Tür"]],
    )
    assert caplog.messages == [
        "dvop: read 1 target from sheet 'North' and 1 target from sheet 'South'",
        "dvop: found no targets below a header in 1 sheet, and ignored 'Notes'",
        "dvop: converted 'y (cm)' to metres; lengths in `start` and `end` are metres too",
        "dvop: ignored 'speed'",
    ]
    assert problem == open_file(CLEAN, start=(0, 0, 0))


def test_a_sheet_that_the_archive_has_lost_is_named(open_file, caplog):
    parts = xlsx_parts(North=[HEADER, MAST], South=[HEADER, DOOR])
    del parts["xl/worksheets/sheet2.xml"]
    assert open_file(zipped(parts), start=(0, 0, 0)).names == ("Mast",)
    assert "ignored 'South'" in caplog.text


def test_numbers_keep_every_digit(workbook):
    assert workbook(A=[["x", "y"], [1 / 3, 1.234], [2e-7, 123456789]]).targets == (
        (1 / 3, 1.234, 0),
        (2e-7, 123456789, 0),
    )


def test_a_number_that_became_a_date_is_refused(open_file):
    with pytest.raises(dv.InputError, match="sheet 'Sheet1', row 3: reward '2026-05-02' is a date"):
        open_file((DATA / "faults/date_reward.xlsx").read_bytes(), start=(0, 0, 0))


def test_columns_assign_the_titles_of_a_sheet_and_a_whole_number_stays_a_name(open_file):
    workbook = zipped(xlsx_parts(A=[["Masten"], ["Nr", "Ost", "Nord"], [7, 1.5, 2]]))
    with pytest.raises(dv.InputError, match="row 2 are 'Nr', 'Ost' and 'Nord'"):
        open_file(workbook, start=(0, 0, 0))
    problem = open_file(workbook, start=(0, 0, 0), columns="x=Ost,y=Nord,name=Nr")
    assert (problem.targets, problem.names) == (((1.5, 2, 0),), ("7",))


def test_merged_cells_comments_and_formatted_blanks_in_ods_shift_nothing(open_file):
    parts = ods_parts(A=[["name", "a", "b", "x", "y"], ["Gate<text:s/>2", None, 1, 2]])
    comment = "<office:annotation><text:p>in km?</text:p></office:annotation>"
    parts["content.xml"] = (
        parts["content.xml"]
        .replace("<table:table-cell/>", '<table:covered-table-cell table:number-columns-repeated="2"/>')
        .replace(' office:value-type="string"', "")
        .replace("<text:p>x<", f"{comment}<text:p>x<")
        .replace('repeated="1000"/>', 'repeated="16000"/><table:table-cell table:style-name="ce1"/>')
    )
    problem = open_file(zipped(parts), start=(0, 0, 0))
    assert (problem.targets, problem.names) == (((1, 2, 0),), ("Gate 2",))


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"A": [[], HEADER, MAST, [], ["Roof", 1, None, 3, 4]]}, "sheet 'A', row 5: y is empty"),
        ({"A": [HEADER, MAST], "B": [HEADER[:3], DOOR[:3]]}, "only one of sheet 'A', row 1 and .* has reward and z"),
        ({"A": [MAST, DOOR]}, "found no header"),
    ],
)
def test_refusals_name_the_cause(workbook, sheets, message):
    with pytest.raises(dv.InputError, match=message):
        workbook(**sheets)
