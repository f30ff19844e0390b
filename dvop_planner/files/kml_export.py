"""Write a plan in degrees as a KML map of its path, its targets and its zones."""

from collections.abc import Iterable
from html import escape

import numpy as np

from dvop_planner.files.disk import FilePath, write_text
from dvop_planner.files.export_options import ExportOptions
from dvop_planner.model.columns import COLUMNS, Column
from dvop_planner.model.geodesy import corners_in_degrees, to_degrees
from dvop_planner.model.plan import Plan
from dvop_planner.model.text import UNIT_SYMBOLS, counted, printable, target_name, warn
from dvop_planner.reports.ground_track import outline
from dvop_planner.reports.missions import distinct_zones

_COLOURS = {  # of lines and pins, and of areas: opacity, blue, green and red
    "flight": ("ffb27200", "00000000"),
    "visited": ("ff739e00", "00000000"),
    "skipped": ("ff999999", "00000000"),
    "keep_out": ("ff005ed5", "50005ed5"),
    "keep_in": ("ff42e4f0", "00000000"),
}
_STYLE = (  # the balloon has a text of its own, since it would show a name as HTML
    '<Style id="{0}"><IconStyle><color>{1}</color></IconStyle><LineStyle><color>{1}</color><width>3</width></LineStyle>'
    "<PolyStyle><color>{2}</color></PolyStyle><BalloonStyle><text>{3}</text></BalloonStyle></Style>"
)
_LONGEST_NAME = 1000
_CIRCLE_CORNERS = 72


def describe(plan: Plan, _: ExportOptions) -> str:
    return f"a map of the flight through {counted(len(plan.sequence), 'target')}"


def write_kml(plan: Plan, path: FilePath, options: ExportOptions) -> None:
    problem = plan.problem
    level = options.level
    mode = f"<altitudeMode>{'absolute' if level.frame == 'sea' else 'relativeToGround'}</altitudeMode>"
    if level.frame == "home":
        warn("KML has no heights above home, so they are drawn above the ground, which is right where that is level")
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>']
    columns = {COLUMNS[name]: getattr(problem, name) for name in COLUMNS if name != "names" and getattr(problem, name)}
    lines += [_STYLE.format(style, *colours, _balloon(style, columns)) for style, colours in _COLOURS.items()]

    times = np.sort([*plan.trajectory.sample(options.dt)["t"], *plan.trajectory.visit_times, plan.duration])
    positions, _, _ = plan.trajectory.at(times)
    track = to_degrees(problem, positions) - (0, 0, level.altitude)
    lines.append(_placemark("Flight", "flight", f"<LineString>{mode}{_coordinates(track)}</LineString>"))

    places = to_degrees(problem, problem.targets) - (0, 0, level.altitude)
    skipped = sorted(set(range(len(places))) - set(plan.sequence))
    for style, targets in ("visited", plan.sequence), ("skipped", skipped):
        lines.append(f"<Folder><name>{style.capitalize()}</name>")
        for i in targets:
            data = [_datum(column.role, entries[i]) for column, entries in columns.items()]
            body = f"<ExtendedData>{''.join(data)}</ExtendedData><Point>{mode}{_coordinates(places[[i]])}</Point>"
            lines.append(_placemark(target_name(problem, i, _LONGEST_NAME), style, body))
        lines.append("</Folder>")

    for zone in distinct_zones(problem):
        corners = outline(zone, _CIRCLE_CORNERS)
        ring = _coordinates(corners_in_degrees(problem, [*corners, corners[0]]))
        polygon = f"<Polygon><outerBoundaryIs><LinearRing>{ring}</LinearRing></outerBoundaryIs></Polygon>"
        lines.append(_placemark(zone.name[:_LONGEST_NAME] or zone.title, zone.kind, polygon))
    write_text(path, "\n".join([*lines, "</Document></kml>\n"]))


def _balloon(style: str, columns: Iterable[Column]) -> str:
    """Return the text of a style's balloons. In a target's, Google Earth replaces each $[role] by that datum."""
    title = style.replace("_", " ").capitalize()
    if style not in ("visited", "skipped"):
        return title
    data = [f"{each.role} $[{each.role}] {UNIT_SYMBOLS.get(each.quantity, '')}".rstrip() for each in columns]
    return f"{title}: {', '.join(data)}"


def _placemark(name: str, style: str, body: str) -> str:
    text = escape(printable(name), quote=False)
    return f"<Placemark><name>{text}</name><styleUrl>#{style}</styleUrl>{body}</Placemark>"


def _datum(name: str, value: object) -> str:
    return f'<Data name="{name}"><value>{escape(printable(str(value)), quote=False)}</value></Data>'


def _coordinates(places: np.ndarray) -> str:
    """Write rows of latitude, longitude and maybe altitude in KML's order. A missing altitude is 0."""
    tuples = (f"{lon:.9f},{lat:.9f},{round(sum(altitude), 3) + 0.0:.3f}" for lat, lon, *altitude in places)
    return f"<coordinates>{' '.join(tuples)}</coordinates>"
