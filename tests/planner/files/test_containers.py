"""A file can make dvop neither fetch anything nor unfold beyond the limits."""

import socketserver
import threading
import tracemalloc
import zipfile

import pytest

import dvop_lib as dv
from tests.planner.files.archives import ods_parts, xlsx_parts, zipped
from tests.planner.files.samples import DOOR, MAST, POINT, START, crs, geojson, kml, placemark


@pytest.fixture(params=["server", "file"])
def elsewhere(request, tmp_path):
    """Return the address of a placemark: in another file, or on a server of the test's own, which must get no call."""
    calls = []
    other = tmp_path / "other.kml"
    other.write_text(kml(DOOR), encoding="utf-8")
    with socketserver.TCPServer(("127.0.0.1", 0), lambda *call: calls.append(call)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_address[1]}/other.kml" if request.param == "server" else str(other)
        server.shutdown()
    assert not calls


def vrt(address):
    source = f"<SrcDataSource>{'/vsicurl/' * address.startswith('http')}{address}</SrcDataSource>"
    return f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>'


def test_links_in_kml_are_not_followed(open_file, elsewhere, caplog):
    link = f"<NetworkLink><Link><href>{elsewhere}</href></Link></NetworkLink>"
    styled = MAST.replace("<name>", f"<styleUrl>{elsewhere}#pin</styleUrl>{vrt(elsewhere)}<name>")
    assert open_file(kml(link, styled), start=START).names == ("Mast",)
    assert "1 network link" in caplog.text


def test_files_that_stand_for_others_are_refused(open_file, elsewhere):
    entity = f'<!DOCTYPE kml [<!ENTITY other SYSTEM "{elsewhere}">]>'
    refusals = [
        (vrt(elsewhere), "XML of another kind"),
        (zipped({"doc.kml": vrt(elsewhere)}), "holds no points"),
        (f"{entity}<kml>&other;</kml>", "DOCTYPE"),
        (zipped(xlsx_parts(A=[]) | {"xl/sharedStrings.xml": f"{entity}<sst>&other;</sst>"}), "no header|damaged"),
        (geojson(POINT, crs={"type": "link", "properties": {"href": elsewhere}}), "follows no link"),
        (geojson(POINT | {"geometry": POINT["geometry"] | {"crs": crs(elsewhere)}}), "follows no link"),
        (f"/vsicurl/{elsewhere}", "found no header"),
    ]
    for content, message in refusals:
        with pytest.raises(dv.InputError, match=message):
            open_file(content, start=START)


def understated(data):
    """Return an archive of one part, whose directory claims that it unpacks to 1,000 bytes."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + (1000).to_bytes(4, "little") + data[at + 4 :]


BEYOND_THE_LIMITS = {
    "unpacked, the file is larger than the limit of 20 MB": lambda: zipped({f"{i}.kml": " " * 10**7 for i in range(3)}),
    "damaged": lambda: understated(zipped({"doc.kml": " " * 3 * 10**7})),
    "another method": lambda: zipped({"doc.kml": kml(MAST)}, zipfile.ZIP_BZIP2),
    "more than 10,000 parts": lambda: zipped(dict.fromkeys(map(str, range(10_001)), ""), zipfile.ZIP_STORED),
    "not KMZ, XLSX or ODS": lambda: zipped({"inner.kmz": zipped({"doc.kml": kml(MAST)})}),
    "nested 100 deep": lambda: kml("<Folder>" * 50_000, "</Folder>" * 50_000),
    "more than 50,000 points": lambda: kml("<Placemark/>" * 50_001),
    "1,500,000 commas": lambda: kml(placemark("," * 1_500_001)),
    "too deep": lambda: '{"type": "GeometryCollection", "geometries": [' * 300 + "]}" * 300,
    "DOCTYPE": lambda: '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]><kml>&b;</kml>',
}


@pytest.mark.parametrize("message", BEYOND_THE_LIMITS)
def test_what_would_unfold_is_refused_unopened(open_file, message):
    content = BEYOND_THE_LIMITS[message]()
    tracemalloc.start()
    try:
        with pytest.raises(dv.InputError, match=message):
            open_file(content, start=START)
        assert tracemalloc.get_traced_memory()[1] < 25e6  # the buffer for the file takes 20 MB
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_a_sheet_that_repeats_a_long_text_meets_the_cap_on_memory(open_file):
    parts = xlsx_parts(A=[["x", "y"], *[[0, 0]] * 1000])
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'1' * 500_000}</t></si></sst>"
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace("><v>0", ' t="s"><v>0')
    with pytest.raises(dv.InputError, match="limits of 500 MB"):
        open_file(zipped(parts), start=START)


def far_corner():
    parts = xlsx_parts(A=[["x", "y"], [1, 2]])
    stray = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    return parts | {"xl/worksheets/sheet1.xml": parts["xl/worksheets/sheet1.xml"].replace("</sheetData>", stray)}


def repeated_cells(columns):
    parts = ods_parts(A=[["x", "y"], [1]])
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" office:value-type="float"'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}'
    plain = '<table:table-row><table:table-cell office:value-type="float"'
    return parts | {"content.xml": parts["content.xml"].replace(plain, row)}


@pytest.mark.parametrize("parts", [far_corner(), repeated_cells(16000)], ids=["corner", "repeats"])
def test_a_small_workbook_that_claims_a_huge_sheet_is_refused(open_file, parts):
    with pytest.raises(dv.InputError, match="stray cell"):
        open_file(zipped(parts), start=START)
