"""Draw the zones as they were drawn, with the margin that their clearance adds.

Only their edges near the targets widen the view, so the targets stay large. Shapely is imported late, since only a
problem with zones needs it.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from dvop_planner.model import zones
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import shortened
from dvop_planner.reports.ground_track import outline
from dvop_planner.reports.missions import distinct_zones
from dvop_planner.reports.pictures.style import GREY, LONGEST_NAME, MOST_LABELS, PURPLE, Layer
from dvop_planner.reports.pictures.views import View

_STYLES: dict[str, dict[str, Any]] = {
    "keep out": {"facecolor": to_rgba(GREY, 0.25), "edgecolor": GREY, "linestyle": "-", "hatch": "///"},
    "keep in": {"facecolor": "none", "edgecolor": GREY, "linewidth": 1.5, "linestyle": "-."},
    "clearance": {"facecolor": "none", "edgecolor": PURPLE, "linewidth": 1.2, "linestyle": "--"},
}
_BAND: dict[str, Any] = {"facecolor": to_rgba(GREY, 0.15), "edgecolor": GREY}  # a zone that is seen from the side
_SURROUNDINGS = 0.3  # of the width of all waypoints: how far a map widens to show a zone
_CIRCLE_CORNERS = 120


def plot_zones(ax: Axes, view: View, problem: Problem) -> list[Artist]:
    """Draw the zones, and return the keys for the legend."""
    if not problem.polygons:
        return []
    outlines: dict[str, list[zones.Polygon]] = {label: [] for label in _STYLES}
    for zone in distinct_zones(problem):
        outlines[zone.kind.replace("_", " ")].append(outline(zone, _CIRCLE_CORNERS))
    with_clearance = {zone.kept_as for zone in problem.zones if zone.clearance}
    outlines["clearance"] = [polygon for label, polygon in problem.polygons.items() if label in with_clearance]
    surroundings = _surroundings(problem)
    if view.name == "side":
        return _plot_bands(ax, view, [_near_edges(corners, surroundings) for corners in outlines["keep out"]])

    keys: list[Artist] = []
    for label, style in _STYLES.items():
        line_style = {"color": style["edgecolor"], "linestyle": style["linestyle"]}
        for corners in outlines[label]:
            if not view.is_3d:
                ax.add_artist(Polygon(corners, zorder=Layer.ZONES, in_layout=False, **style))
            for edge in _near_edges(corners, surroundings):
                if view.is_3d:  # such axes do not clip, so they get only the near edges
                    ax.plot(*edge.T, zorder=Layer.ZONES, **line_style)
                else:
                    ax.update_datalim(view.of(edge))
        if outlines[label]:
            keys.append(Line2D([], [], label=label, **line_style) if view.is_3d else Patch(label=label, **style))
    return keys


def zone_labels(view: View, problem: Problem) -> list[tuple[str, np.ndarray]]:
    """Return the name of each zone near the targets, and a place on its edge. A crowd of zones gets no names."""
    named = [zone for zone in distinct_zones(problem) if zone.name and (view.name, zone.kind) != ("side", "keep_in")]
    surroundings = _surroundings(problem) if named else None
    labels = []
    for zone in named:
        if edges := _near_edges(outline(zone, _CIRCLE_CORNERS), surroundings):
            corners = np.vstack(edges)
            middles = np.vstack([(edge[:-1] + edge[1:]) / 2 for edge in edges])
            anchor = middles[np.linalg.norm(middles - corners.mean(axis=0), axis=1).argmin()]
            labels.append((shortened(zone.name, LONGEST_NAME), view.of(anchor[None])[0]))
    return labels if len(labels) <= MOST_LABELS else []


def _plot_bands(ax: Axes, view: View, near_edges: list[list[np.ndarray]]) -> list[Artist]:
    """A zone holds at every height, so from the side it is a band. The flight may pass before or behind it."""
    spans = [view.of(np.vstack(edges))[:, 0] for edges in near_edges if edges]
    for span in spans:
        ax.axvspan(span.min(), span.max(), zorder=Layer.ZONES, **_BAND)
    return [Patch(label="keep out, before or behind", **_BAND)] if spans else []


def _surroundings(problem: Problem) -> tuple[Any, float]:
    """Return the rectangle within which edges count as near, and the height of the ground."""
    import shapely

    points = problem.waypoints()
    margin = _SURROUNDINGS * np.ptp(points, axis=0).max()
    return shapely.box(*points[:, :2].min(axis=0) - margin, *points[:, :2].max(axis=0) + margin), points[:, 2].min()


def _near_edges(corners: zones.Polygon, surroundings: Any) -> list[np.ndarray]:
    """Return the parts of an outline that are near the targets, as lines on the ground."""
    import shapely

    rectangle, ground = surroundings
    parts = map(shapely.get_coordinates, shapely.get_parts(shapely.LinearRing(corners) & rectangle))
    return [np.column_stack([part, np.full(len(part), ground)]) for part in parts if len(part) > 1]
