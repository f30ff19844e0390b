"""A file can make dvop neither fetch anything nor unfold beyond the limits."""

import socketserver
import threading
import tracemalloc
import zipfile

import pytest

import dvop_lib as dv
from dvop_planner.files import gdal
from tests.planner.files.archives import ods_parts, xlsx_parts, zipped
from tests.planner.files.test_maps import DOOR, MAST, POINT, START, crs, geojson, kml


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
        (zipped(xlsx_parts(A=[]) | {"xl/sharedStrings.xml": f"{entity}<sst>&other;</sst>"}), "DOCTYPE"),
        (geojson(POINT, crs={"type": "link", "properties": {"href": elsewhere}}), "follows no link"),
        (geojson(POINT | {"geometry": POINT["geometry"] | {"crs": crs(elsewhere)}}), "follows no link"),
        (f"/vsicurl/{elsewhere}", "found no header"),
    ]
    for content, message in refusals:
        with pytest.raises(dv.InputError, match=message):
            open_file(content, start=START)


def test_gdal_has_no_driver_that_follows_an_address(elsewhere):
    with pytest.raises(dv.InputError, match="not recognized"):
        gdal.read_layers(vrt(elsewhere).encode(), "GPX")


def understated(data):
    """Return an archive of one part, whose directory claims that it unpacks to 1,000 bytes."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + (1000).to_bytes(4, "little") + data[at + 4 :]


REPEAT = 'table:number-rows-repeated="1048575"'
BEYOND_THE_LIMITS = {
    "unpacked, the file is larger than the limit of 20 MB": lambda: zipped({f"{i}.kml": " " * 10**7 for i in range(3)}),
    "damaged": lambda: understated(zipped({"doc.kml": " " * 3 * 10**7})),
    "another method": lambda: zipped({"doc.kml": kml(MAST)}, zipfile.ZIP_BZIP2),
    "more than 10,000 parts": lambda: zipped(dict.fromkeys(map(str, range(10_001)), ""), zipfile.ZIP_STORED),
    "not KMZ, XLSX or ODS": lambda: zipped({"inner.kmz": zipped({"doc.kml": kml(MAST)})}),
    "nested 100 deep": lambda: kml("<Folder>" * 50_000, "</Folder>" * 50_000),
    "the limit is 50,000": lambda: kml("<Placemark/>" * 50_001),
    "repeated 1,000 times": lambda: zipped(
        {"content.xml": ods_parts(A=[[1]])["content.xml"].replace("<table:table-row>", f"<table:table-row {REPEAT}>")}
    ),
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


def test_a_sheet_that_repeats_a_long_text_meets_the_cap_on_memory(open_file, monkeypatch):
    monkeypatch.setattr(gdal, "_MEGABYTES", 200)
    parts = xlsx_parts(A=[["x", "y"], *[[0, 0]] * 1000])
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'1' * 500_000}</t></si></sst>"
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace("><v>0", ' t="s"><v>0')
    with pytest.raises(dv.InputError, match="limits of 200 MB"):
        open_file(zipped(parts), start=START)
