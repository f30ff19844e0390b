"""The sheets of XLSX and ODS files.

python-calamine fills the whole rectangle round a sheet's cells, and aborts its process if that does not fit. One cell
in the far corner asks for 550 GB. So it runs in a process of its own.
"""

import io
import json
import re
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

from dvop_lib.model.errors import InputError
from dvop_planner.files.source import Source
from dvop_planner.files.spreadsheets import no_header, read_sheet
from dvop_planner.files.tables import Row, Table
from dvop_planner.model.text import counted, listed, missing_library, quoted, warn

_MEGABYTES = 500
_CPU_SECONDS = 20
_WALL_SECONDS = 120
_XLSX = "xl/workbook.xml"  # the part by which this format is known
_ODS = "content.xml"  # likewise
_LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
_OFTEN_LACKING = {  # in the files that scripts write
    "_rels/.rels": f'<Relationships><Relationship Id="r" Type="{_LINK}" Target="{_XLSX}"/></Relationships>'.encode(),
    "mimetype": b"application/vnd.oasis.opendocument.spreadsheet",
    "META-INF/manifest.xml": b"<manifest/>",
}
_UNTYPED_CELL = re.compile(rb"<table:table-cell(?![^<>]*(value-type|/>))")  # whose text calamine would skip


def is_workbook(file: Source) -> bool:
    return _XLSX in file.parts or _ODS in file.parts


def read_workbook(file: Source) -> list[Table]:
    """Return a table for each sheet that has targets below a header."""
    titles = file.titles
    sheets = {
        name: [Row(f"sheet {quoted(name)}, row {number}", cells) for number, cells in rows.items()]
        for name, rows in _sheets(file.parts).items()
    }
    tables = {name: table for name, rows in sheets.items() if (table := read_sheet(rows, titles)) and table.places}
    if not tables:
        raise no_header(max(sheets.values(), key=len, default=[]), titles)
    if len(tables) > 1:
        shares = [f"{counted(len(table.places), 'target')} from sheet {quoted(name)}" for name, table in tables.items()]
        warn(f"read {listed(shares, 'sheet')}")
    if others := [quoted(name) for name in sheets if name not in tables]:
        warn(f"found no targets below a header in {counted(len(others), 'sheet')}, and ignored {listed(others)}")
    return list(tables.values())


def _sheets(parts: dict[str, bytes]) -> dict[str, dict[str, list[str]]]:
    if not find_spec("python_calamine"):
        raise missing_library("python-calamine", "reading a workbook")
    if _ODS in parts:
        parts = parts | {_ODS: _UNTYPED_CELL.sub(rb'\g<0> office:value-type="string"', parts[_ODS])}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, part in (_OFTEN_LACKING | parts).items():
            archive.writestr(name, part)
    worker = Path(__file__).with_name("workbook_worker.py")
    command = [sys.executable, "-P", str(worker), str(_MEGABYTES), str(_CPU_SECONDS)]
    try:
        done = subprocess.run(command, input=packed.getvalue(), capture_output=True, timeout=_WALL_SECONDS, check=True)
    except subprocess.SubprocessError:
        raise InputError(
            f"this workbook cannot be read within the limits of {_MEGABYTES} MB of memory, {_CPU_SECONDS} s and "
            "20 MB of text; delete any stray cell far from the table, or save the table as CSV"
        ) from None
    if (sheets := json.loads(done.stdout)) is None:
        raise InputError("this workbook is damaged, or has a stray cell far from its table; save the table as CSV")
    return sheets
