"""Every row of the table of per-target columns is read from sheets and maps, and written to KML."""

import pytest

import dvop_lib as dv
from dvop_planner.model.columns import COLUMNS
from tests.planner.closed_form import stop_and_go
from tests.planner.files.samples import START, feature, geojson

CELL_AND_ENTRY = {
    "number": ("2.5", 2.5),
    "seconds": ("3 s", 3),
    "metres": ("4 m", 4),
    "boolean": ("yes", True),
    "text": ("Mast", "Mast"),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_each_title_gives_the_column_in_a_sheet_and_in_a_map(open_file, caplog, name):
    column = COLUMNS[name]
    cell, entry = CELL_AND_ENTRY[column.quantity]
    for title in column.titles:
        sheet = open_file(f"x,y,{title}\n1,2,{cell}", start=(0, 0))
        chart = open_file(geojson(feature([14, 50.001, 230], **{title: cell})), start=START)
        assert getattr(sheet, name) == getattr(chart, name) == (entry,)
    assigned = open_file(f"x,y,other\n1,2,{cell}", start=(0, 0), columns={column.role: "other"})
    assert getattr(assigned, name) == (entry,)
    assert not caplog.text


def test_kml_gives_every_column_back(open_file, tmp_path):
    entries = {name: [CELL_AND_ENTRY[column.quantity][1]] for name, column in COLUMNS.items()}
    problem = open_file("lat,lon,alt\n50.001,14,230", start=START, altitude_frame="sea", **entries)
    dv.export(stop_and_go(problem), tmp_path / "map.kml")
    read_back = open_file((tmp_path / "map.kml").read_bytes(), start=START)
    assert {name: list(getattr(read_back, name)) for name in COLUMNS} == entries
