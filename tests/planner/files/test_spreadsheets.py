import math

import pytest

import dvop_lib as dv
from tests.planner.files.samples import CLEAN, GERMAN


@pytest.fixture
def read(tmp_path):
    def read(content, name="site.csv", **overrides):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return dv.read_problem(tmp_path / name, **{"start": (0, 0, 0), "vehicle": dv.Vehicle(9, 15), **overrides})

    return read


SAME_AS_CLEAN = {
    **{name: CLEAN.encode(name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    **{name: GERMAN.encode(name) for name in ["cp1252", "cp850"]},
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "semicolons and decimal points": CLEAN.replace(",", ";"),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "thousands": GERMAN.replace("1250", "1.250"),
    "thousands by a space": GERMAN.replace("1250", "1\u202f250"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", " , \u00a0"),
    "empty rows": "\n,,,,\n" + CLEAN.replace("\n", "\n\n , ,,,\n"),
    "title": "Survey of x, y in metres\nsep=;\n\n" + GERMAN,
    "comment": CLEAN + "# checked on site\n",
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("\nSüd", "\nname,x,y,z,reward\nSüd"),
    "minus sign": CLEAN.replace("-", "−"),
    "units": CLEAN.replace("name,x,y,z,reward", 'Target name,X (m),y_m,"Height\n[m AGL]",PRIORITY'),
    "synonyms": CLEAN.replace("name,x,y,z,reward", "ID,Easting in metres,pos_y,altitudeM,Score (points)"),
    "order and extras": ",Reward,z,z error,y,x,notes,name\n0,5,10,1,-3.25,12.5,,Mast\n"
    '1,2.5,12.75,1,40,1250.5,"two\nlines",Süd Tür',
    "aligned": 'name  x  y  z  reward\n Mast 12.5 -3.25 10 5 \n"Süd Tür" 1250.5 40 12.75 2.5',
}


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_files_as_people_save_them(read, variant):
    problem = read(SAME_AS_CLEAN[variant])
    assert problem.targets == ((12.5, -3.25, 10), (1250.5, 40, 12.75))
    assert (problem.rewards, problem.names) == ((5, 2.5), ("Mast", "Süd Tür"))


@pytest.mark.parametrize(
    ("page", "name"),
    [("cp1252", "Château d'eau"), ("cp1250", "Příčná věž"), ("cp1250", "Łódź"), ("cp1251", "Опора и крыша")],
)
def test_a_guessed_code_page_is_named(read, caplog, page, name):
    assert read(f"name,x,y\n{name},1,2".encode(page)).names == (name,)
    assert page in caplog.text


def test_a_file_that_is_read_whole_gets_no_warning(read, caplog):
    read("Site 7\n" + CLEAN.replace("\n", ",,\n"))
    assert not caplog.text


@pytest.mark.parametrize("title", ["<b>Site</b>", "Site: Prague", "---"])
def test_a_title_does_not_make_a_sheet_another_format(read, title):
    assert read(f"{title}\n{CLEAN}", name="site.txt") == read(CLEAN)


def test_a_given_encoding_is_not_second_guessed(read, caplog):
    assert read("name,x,y\nStřecha,1,2".encode("cp1250"), encoding="cp1250").names == ("Střecha",)
    assert not caplog.text
    with pytest.raises(dv.InputError, match="'rot13' is not a text encoding"):
        read(CLEAN, encoding="rot13")


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("# x y\n1 2", (1, 2, 0)),
        ("x,y\n1.234,5", (1.234, 5, 0)),
        ("x;y\n1,234;5", (1.234, 5, 0)),
        ("x;y\n1.234;0.5", (1.234, 0.5, 0)),
        ("x;y\n1.234;5.678", (1.234, 5.678, 0)),
        ("x;y\n1.234;5.678,5", (1234, 5678.5, 0)),
        ("x (km),y [cm],z_ft\n2,50,100", (2000, 0.5, 30.48)),
    ],
)
def test_numbers_and_units(read, text, target):
    assert read(text).targets[0] == pytest.approx(target)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x;y\n1.234;5.678", "three decimals"),
        ("x (ft),y (ft)\n1,2", "`start` and `end` are metres"),
        ("x,y,z,rewrad\n1,2,3,4", "no column for reward, and ignored 'rewrad'"),
        ("x,y,z,reward,speed (m/s),checked\n1,2,3,4,30,yes", "ignored 'speed (m/s)' and 'checked'"),
        ("name,id,x,y,z,reward\nA,7,1,2,3,4", "ignored 'id'"),
        (",x,y,z,reward\n0,1,2,3,4", "ignored the untitled column 1"),
        ("x,y," + ",".join(f"c{i}" for i in range(40)) + "\n1,2", "'c9', 'c10' and 29 more columns"),
        ("x,y\n7,8\nx,y,z\n1,2,3", "ignored the numbers above the header on line 3: line 2"),
        ("x,y\n1,2", "targets are at z = 0"),
        ("X,Y,Z\n14.4181,50.0764,5\n14.4184,50.0766,9", "if they are degrees"),
    ],
)
def test_what_was_assumed_is_said(read, caplog, text, warning):
    read(text, start=(0, 0, 2))
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;y\n1.234;5", "line 2: x '1.234' is ambiguous"),
        ('x,y\n1,2\n"1,234",5.5', "line 3: x '1,234' is ambiguous"),
        ("x;y\n1.234;5,5", "line 2: x '1.234' is ambiguous"),
        ("x,y\n1,5,2,5", "line 2 has 4 cells, but the header has 2"),
        ("x (m) y (m)\n1 2 3", "line 2 has 3 cells"),
        pytest.param("x,y\n" + "1," * 60_000, "line 2: .*far too long", id="too wide"),
        pytest.param("x,y\n" + "#\n" * 100_001, "more than 100,000 lines", id="too long"),
        ("x,y,z\n\n1,2", "line 3: z is empty"),
        ("x,y\n1,NaN", "line 2: y 'NaN' is not a number"),
        ("x,y\n1,1_0", "is not a number"),
        ("x,y\n1,1e999", "line 2: y must be finite"),
        ("x,y,score\n1,2,-3", "line 2: reward must not be negative"),
        ("x (yd),y (yd)\n1,2", "line 1: .*'yd' is no unit"),
        ("x,y,z (in)\n1,2,3", "'in' is no unit"),
        ("x,y,z_down\n1,2,3", "'down' is no unit"),
        ("x (°),y (°)\n1,2", "'°' is no unit"),
        ("lat (rad),lon (rad)\n1,2", "decimal degrees"),
        ("lat,lon (°W)\n1,2", "decimal degrees"),
        ("x (ft),y (ft),z\n1,2,3", "'z' has no unit"),
        ("x,y,X\n1,2,3", "both 'x' and 'X'"),
        ("x,y,score,priority\n1,2,3,4", "both 'score' and 'priority'"),
        ("x,y,lat,lon\n1,2,3,4", "both x, y and lat, lon"),
        ('x,y,name\n1,2,"A\n3,4,B\n', "line 2: a quotation mark is never closed"),
        ("name,x,y\nA,1,2\nTotal,1,2", "line 3: 'Total' looks like no target"),
        ("1,2,3\n4,5,6", "found no header"),
        ("x,y\n", "no targets below the header"),
        (" \n", "empty"),
        (b"PK\x03\x04\x14\x00", "zip archive is damaged"),
        (b"\xd0\xcf\x11\xe0\xa1", "save the sheet as XLSX"),
        (b"SQLite format 3\0", "GeoPackage"),
        (bytes(range(256)), "binary"),
        ("name,x,y\nééé,1,2\n".encode() + b"\xe9,3,4", "line 3 is not utf-8"),
        pytest.param("x,y\n" + "1,2\n" * 10_001, "line 10002: there are more than 10,000 targets", id="too many"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(dv.InputError, match=f"site.csv: .*{message}"):
        read(content)


def test_degrees_become_metres_around_the_start(read):
    problem = read("Latitude (°N),lng,alt\n50.001,14,210\n50,14.001°,200", start=(50, 14, 200), end=(50, 14, 230))
    # The radii of curvature of WGS 84 along the meridian and across it.
    a = 6378137
    e2 = 6.69437999e-3
    lat = math.radians(50)
    step = math.radians(0.001)
    across = a / math.sqrt(1 - e2 * math.sin(lat) ** 2)
    along = across**3 * (1 - e2) / a**2
    assert problem.targets[0] == pytest.approx((0, (along + 210) * step, 10), abs=2e-3)
    assert problem.targets[1] == pytest.approx(((across + 200) * math.cos(lat) * step, 0, 0), abs=2e-3)
    assert (problem.start, problem.origin) == ((0, 0, 0), (50, 14, 200))
    assert problem.end == pytest.approx((0, 0, 30), abs=1e-6)


def test_degrees_without_altitudes_are_level_with_the_start_even_across_the_date_line(read):
    problem = read("lat,lon\n0,-179.9995", start=(0, 179.9995, 300), end=(0, 179.9995))
    assert problem.targets[0] == pytest.approx((111.32, 0, 0), abs=0.01)
    assert problem.end == (0, 0, 0)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (None, "`start=.LAT,LON,ALT.`"),
        ((50, 14), "start needs an altitude"),
        ((0, 0, 2), "line 2: the target is .* km from the start"),
        ((14, 50, 200), "in this order"),
        ((120, 14, 200), "start has lat 120"),
    ],
)
def test_a_start_in_other_terms_is_refused(read, start, message):
    with pytest.raises(dv.InputError, match=message):
        read("lat,lon,alt\n50.001,14,210", start=start)
