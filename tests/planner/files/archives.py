"""Zipped files, written without the library that reads them."""

import io
import zipfile

LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return data.getvalue()


def xlsx_parts(**sheets):
    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'

    parts = {}
    entries = ""
    links = ""
    for i, (name, rows) in enumerate(sheets.items(), 1):
        cells = [[cell(f"{chr(65 + k)}{n}", value) for k, value in enumerate(row)] for n, row in enumerate(rows, 1)]
        data = "".join(f'<row r="{n}">{"".join(row)}</row>' for n, row in enumerate(cells, 1) if row)
        parts[f"xl/worksheets/sheet{i}.xml"] = f"<worksheet><sheetData>{data}</sheetData></worksheet>"
        entries += f'<sheet name="{name}" sheetId="{i}" r:id="rId{i}"/>'
        links += f'<Relationship Id="rId{i}" Type="{LINKS}/worksheet" Target="worksheets/sheet{i}.xml"/>'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    return parts | {
        "[Content_Types].xml": f'<Types><Override ContentType="{kind}"/></Types>',
        "xl/workbook.xml": f'<workbook xmlns:r="{LINKS}"><sheets>{entries}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
    }


def ods_parts(**sheets):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        number = "" if value is None else f' office:value-type="float" office:value="{value}"'
        return f"<table:table-cell{number}/>"

    padding = '<table:table-cell table:number-columns-repeated="1000"/>'  # as LibreOffice fills a sheet
    tables = ""
    for name, rows in sheets.items():
        data = "".join(f"<table:table-row>{''.join(map(cell, row))}{padding}</table:table-row>" for row in rows)
        data += f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table-row>'
        tables += f'<table:table table:name="{name}">{data}</table:table>'
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "content.xml": f"<office:document-content>{body}</office:document-content>",
    }
