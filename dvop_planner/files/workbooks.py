"""Tables of targets from the sheets of XLSX and ODS files."""

from xml.etree.ElementTree import tostring

from dvop_lib.model.errors import InputError
from dvop_planner.files import containers, gdal
from dvop_planner.files.decoding import decode
from dvop_planner.files.spreadsheets import NO_HEADER, read_sheet
from dvop_planner.files.tables import Row, Table
from dvop_planner.words import counted, listed, quoted, warn

_XLSX, _ODS = "xl/workbook.xml", "content.xml"  # the part by which each format is known


def is_workbook(parts: dict[str, bytes]) -> bool:
    return _XLSX in parts or _ODS in parts


def read_workbook(parts: dict[str, bytes]) -> list[Table]:
    """Return a table for each sheet that has targets below a header."""
    if _XLSX in parts:
        sheets = gdal.read_layers(containers.rezip(parts), "XLSX")
        [index] = containers.parse_xml(decode(parts[_XLSX]))  # GDAL lists no sheet that it cannot open
        names = [sheet.get("name", "") for sheet in index.iter("sheet")]
    else:
        sheets = gdal.read_layers(containers.rezip(parts | {_ODS: _plain_ods(parts[_ODS])}), "ODS")
        names = [sheet.name for sheet in sheets]
    tables = {}
    for sheet in sheets:
        rows = zip(sheet.numbers, *sheet.columns.values(), strict=True)
        table = read_sheet(Row(f"sheet {quoted(sheet.name)}, row {number}", cells) for number, *cells in rows)
        if table and table.rows:
            tables[sheet.name] = table
    if not tables:
        raise InputError(f"{NO_HEADER}, and targets below it, in any sheet. Add a row such as: name, x, y, z, reward")
    if len(tables) > 1:
        shares = [f"{counted(len(table.rows), 'target')} from sheet {quoted(name)}" for name, table in tables.items()]
        warn(f"read {listed(shares, 'sheet')}")
    if others := [quoted(name) for name in names if name not in tables]:
        warn(f"found no targets below a header in {counted(len(others), 'sheet')}, and ignored {listed(others)}")
    return list(tables.values())


def _plain_ods(content: bytes) -> bytes:
    """GDAL miscounts merged cells, reads comments as text, skips untyped cells and gives up on formatted blanks."""
    [root] = containers.parse_xml(decode(content), prefixes=("office:", "table:", "text:"))
    for space in root.iter("text:s"):
        space.text = " "
    for row in root.iter("table:table-row"):
        for cell in row:
            cell.tag, cell[:] = "table:table-cell", [part for part in cell if part.tag == "text:p"]
            if len(cell) and not cell.get("table:formula"):
                cell.attrib.setdefault("office:value-type", "string")
        while len(row) and not len(row[-1]) and not row[-1].attrib.keys() & {"office:value-type", "table:formula"}:
            del row[-1]
        if len(row.get("table:number-rows-repeated", "")) > 3:
            if len(row):
                raise InputError("a row that is not empty is repeated 1,000 times or more; delete the copies")
            row.attrib.clear()
    return tostring(root)
