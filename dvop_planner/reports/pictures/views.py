"""The direction from which a map is seen: from the top, from the side, or in 3D."""

import math
import reprlib
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dvop_lib.model.errors import InputError
from dvop_planner.model.problem import Problem
from dvop_planner.reports.pictures import VIEWS

_FLAT = 0.1  # a height below this share of the width is not worth a third axis
_SAME_SPOT = 0.02  # of a map's width: targets that are so near each other, seen from the top, hide each other


class View(NamedTuple):
    name: str
    bearing: int = 90  # of a side view's horizontal axis, in degrees from y towards x

    @property
    def is_3d(self) -> bool:
        return self.name == "3d"

    @property
    def projection(self) -> str | None:
        return "3d" if self.is_3d else None

    def of(self, points: np.ndarray) -> np.ndarray:
        """Return rows of x, y and z as the coordinates of this view's axes."""
        if self.name == "side":
            angle = math.radians(self.bearing)
            return np.column_stack([points[:, :2] @ (math.sin(angle), math.cos(angle)), points[:, 2]])
        return points if self.is_3d else points[:, :2]

    @property
    def labels(self) -> tuple[str, str]:
        if self.name != "side":
            return "x (m)", "y (m)"
        return {0: "y (m)", 90: "x (m)"}.get(self.bearing, f"distance on a bearing of {self.bearing}° (m)"), "z (m)"


def view_of_axes(ax: Axes) -> View:
    return View("3d" if ax.name == "3d" else "top")


def view_of_problem(problem: Problem, name: str | None = None) -> View:
    """Return the view of this name, or else the one that suits the problem. A side view faces the targets."""
    if name is None:
        return view_of_points(problem.waypoints(), has_zones=bool(problem.polygons))
    if not isinstance(name, str) or name not in VIEWS:
        raise InputError(f"view must be one of {', '.join(VIEWS)}, not {reprlib.repr(name)}")
    places = problem.waypoints()[:, :2]
    if len(set(map(tuple, places[1:-1]))) > 1:
        places = places[1:-1]
    offsets = places - places.mean(axis=0)
    _, directions = np.linalg.eigh(offsets.T @ offsets)
    x, y = directions[:, -1]  # in which they spread most
    return View(name, round(math.degrees(math.atan2(x, y))) % 180)


def view_of_points(points: np.ndarray, has_zones: bool = False) -> View:
    """Choose the view. Targets at about one height are seen from above, even if the path starts and ends on the ground.

    So is a problem with zones, since only that view shows the way round them, unless its targets lie above each other.
    """
    x_extent, y_extent, height = np.ptp(points, axis=0)
    width = max(x_extent, y_extent)
    if height > width:
        return View("3d")
    targets = points[1:-1]
    relief = np.ptp(targets[:, 2]) if len(targets) else height
    if relief <= _FLAT * width:
        return View("top")
    spots = np.unique((targets[:, :2] / (_SAME_SPOT * width)).round(), axis=0)
    across, along = np.linalg.eigvalsh(np.cov(spots.T)) if len(spots) > 1 else (0, 0)
    is_facade = len(spots) <= len(targets) / 2 or (len(spots) > 3 and across < _FLAT**2 * along)
    return View("top" if has_zones and not is_facade else "3d")


def as_map(ax: Any, view: View) -> Axes:
    """Label every axis in metres, and give all of them one scale."""
    xlabel, ylabel = view.labels
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.ticklabel_format(useOffset=False, style="plain")
    if not view.is_3d:
        ax.margins(0.08)
        ax.set_aspect("equal", adjustable="datalim")
        return ax
    low, high = np.transpose([ax.xy_dataLim.intervalx, ax.xy_dataLim.intervaly, ax.zz_dataLim.intervalx])
    extents = high - low
    shortest_side = 0.3 * extents.max() or 1
    sides = 1.05 * np.maximum(extents, shortest_side)
    xlim, ylim, zlim = np.transpose([(low + high - sides) / 2, (low + high + sides) / 2])
    ax.set(xlim=xlim, ylim=ylim, zlim=zlim, zlabel="z (m)")
    ax.set_box_aspect(sides, zoom=0.95)
    ax.computed_zorder = False  # markers stay above the path
    for axis, side in zip((ax.xaxis, ax.yaxis, ax.zaxis), sides, strict=True):
        most_intervals = round(2 + 4 * side / sides.max())
        axis.set_major_locator(MaxNLocator(most_intervals, steps=[1, 2, 5, 10]))
    return ax
