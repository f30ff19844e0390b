"""Small input files of each kind, and writers of more. Tests are parametrised by them."""

import json

CLEAN = "name,x,y,z,reward\nMast,12.5,-3.25,10,5\nSüd Tür,1250.5,40,12.75,2.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

CLASSICAL = "0 1 0\r\n2\t3\t0\r\n04.5 5 10\r\n6 -7 20\r\n\r\n"
TOP = "n 4\nm 2\ntmax 7.5\n0 1 0\n4.5 5 10\n6 -7 20\n2 3 0\n"
OPLIB = """NAME : tiny
COMMENT : x, y in metres
DIMENSION: 3
COST_LIMIT : 213
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 4.5e+00 5
2 0 1
3 6 -7
NODE_SCORE_SECTION
3 20
2 74
1 10
DEPOT_SECTION
2
-1
EOF
"""

START = 50, 14, 200


def feature(coordinates, kind="Point", **properties):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def crs(name):
    return {"type": "name", "properties": {"name": name}}


def placemark(coordinates, mode="absolute", inner="", kind="Point"):
    mode = f"<altitudeMode>{mode}</altitudeMode>" if mode else ""
    return f"<Placemark>{inner}<{kind}>{mode}<coordinates>{coordinates}</coordinates></{kind}></Placemark>"


def kml(*parts):
    return f'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'


def gpx(body):
    return f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1" xmlns:d="dvop">{body}</gpx>'


GEOJSON = geojson(
    feature([14.002, 50.001, 230.125], name="Mast", reward=5),
    feature([14.001, 50.002, 240], name="Süd Tür", reward="2,5"),
)
MAST = placemark(
    "14.002, 50.001, 230.125",
    inner='<name>Mast</name><ExtendedData><Data name="reward"><value>5</value></Data></ExtendedData>',
)
DOOR = placemark(
    "\n 14.001,50.002,240\n",
    inner='<name><![CDATA[Süd Tür]]></name><styleUrl>#pin</styleUrl><ExtendedData><SchemaData schemaUrl="#s">'
    '<SimpleData name="reward">2.5</SimpleData></SchemaData></ExtendedData>',
)
KML = kml(f"<Folder><name>a</name><Folder><name>a</name>{MAST}</Folder></Folder>", DOOR)
GPX = gpx(
    '<wpt lat="50.001" lon="14.002"><ele>230.125</ele><name>Mast</name><extensions><d:reward>5</d:reward></extensions>'
    '</wpt><rte><rtept lat="50.002" lon="14.001"><ele>240</ele><name>Süd Tür</name>'
    "<extensions><d:reward>2.5</d:reward></extensions></rtept></rte>"
)
POINT = feature([14, 50])


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return feature(rings, "Polygon")


HOME = 50, 14, 200


def waypoint_text(items, home=HOME):
    """Write a mission of items such as (command, frame, lat, lon, alt), with a hold at the end if there is one."""
    lines = ["QGC WPL 110"]
    for index, (command, frame, lat, lon, alt, *hold) in enumerate([(16, 0, *home), *items]):
        numbers = index, int(not index), frame, command, sum(hold), 0, 0, 0, lat, lon, alt, 1
        lines.append("\t".join(map(str, numbers)).replace("None", "nan"))
    return "\n".join(lines) + "\n"


def simple(command, frame, lat, lon, alt, hold=0):
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": [hold, 0, 0, None, lat, lon, alt]}


def plan_text(items, home=HOME, **members):
    mission = {"plannedHomePosition": home, "items": [simple(*i) if isinstance(i, tuple) else i for i in items]}
    return json.dumps({"fileType": "Plan", "groundStation": "QGroundControl", "mission": mission, **members})


def square(lat, lon, half):
    return [[lat - half, lon - half], [lat - half, lon + half], [lat + half, lon + half], [lat + half, lon - half]]


def wpml(*marks, folder="", ending=""):
    points = "".join(
        f"<Placemark><Point><coordinates>14,{50 + index / 1000}</coordinates></Point>"
        f"<wpml:index>{index}</wpml:index>{inner}</Placemark>"
        for index, inner in marks
    )
    return f"<kml><Document>{ending}<Folder>{folder}{points}</Folder></Document></kml>"
