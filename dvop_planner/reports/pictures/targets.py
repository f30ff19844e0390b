"""Draw the start, the end and the targets on a map, with the names of targets and zones."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dvop_planner.model.problem import Problem
from dvop_planner.model.text import target_name
from dvop_planner.reports.pictures.overlays import Names
from dvop_planner.reports.pictures.style import GREY, LONGEST_NAME, MOST_LABELS, VERMILION, Layer
from dvop_planner.reports.pictures.views import View
from dvop_planner.reports.pictures.zones import plot_zones, zone_labels

_SAMPLE_LABELS = 15  # how many targets are named if there are too many to name all
_ROOMY = 0.04  # of the map's width: the spacing of targets at which full markers leave the path in sight


class _Markers(NamedTuple):
    """These points of a map share a style and an entry in the legend."""

    label: str
    points: np.ndarray
    area: Any  # like the face and the edge, one for all or one for each
    shape: str
    face: str | list[str]
    edge: str | list[str]
    layer: float


def plot_targets_and_zones(ax: Axes, view: View, problem: Problem, visited: Mapping[int, str] | None) -> list[Artist]:
    """Draw the markers, the names and the zones, and return their legend's keys. Each visited target has a colour."""
    points = view.of(problem.waypoints())
    label = "target" if visited is None else "visited"
    colours = np.array([VERMILION if visited is None else visited.get(i, "") for i in range(len(problem.targets))], str)
    is_visited = colours != ""

    groups = _marker_groups(problem, points, colours, label)
    legend_keys = [_plot_markers(ax, group) for group in groups if len(group.points)]
    _plot_names(ax, view, problem, is_visited)
    return [*legend_keys, *plot_zones(ax, view, problem)]


def add_legend(ax: Axes, keys: list[Artist]) -> None:
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, borderaxespad=0)


def _marker_groups(problem: Problem, points: np.ndarray, colours: np.ndarray, visited_label: str) -> list[_Markers]:
    """Style the start, the end and the targets. Crowded targets shrink and go under the path, to leave it in sight."""
    targets = points[1:-1]
    is_visited = colours != ""
    rewards = np.array(problem.rewards)
    relative_rewards = rewards / (rewards.max(initial=0) or 1)
    room = _spacing(points) / _ROOMY
    scale_for_spacing = max(room, 0.4)
    scale_for_count = (80 / len(points)) ** 0.5
    areas = (15 + 75 * relative_rewards) * min(1, scale_for_spacing, scale_for_count)

    is_crowded = room < 1
    faces = colours[is_visited].tolist()
    edge = faces if is_crowded else "white"
    layer = Layer.CROWDED_TARGETS if is_crowded else Layer.TARGETS
    groups = [_Markers("start", points[:1], 80, "^", "black", "black", Layer.START)]
    if problem.end != problem.start:
        groups.append(_Markers("end", points[-1:], 60, "s", "white", "black", Layer.END))
    groups.append(_Markers(visited_label, targets[is_visited], areas[is_visited], "o", faces, edge, layer))
    groups.append(_Markers("skipped", targets[~is_visited], areas[~is_visited], "o", "none", GREY, Layer.SKIPPED))
    if problem.holds:
        is_stop = is_visited & np.greater(problem.holds, 0)
        groups.append(_Markers("stop", targets[is_stop], 2.2 * areas[is_stop], "D", "none", "black", layer))
    if problem.required:
        required = np.flatnonzero(problem.required)
        dots = np.maximum(areas[required], 80)
        groups.append(_Markers("required", targets[required], dots, ".", "black", "white", Layer.TARGETS))
    return groups


def _plot_markers(ax: Axes, group: _Markers) -> Line2D:
    """Draw the markers, and return their key for the legend."""
    style: dict[str, Any] = {"s": group.area, "marker": group.shape, "facecolors": group.face, "edgecolors": group.edge}
    if ax.name == "3d":
        style["depthshade"] = False
    ax.scatter(*group.points.T, linewidths=0.8, zorder=group.layer, label=group.label, **style)
    face, edge = (np.ravel(colours)[0] for colours in (group.face, group.edge))
    return Line2D([], [], linestyle="", marker=group.shape, mfc=face, mec=edge, markersize=8, label=group.label)


def _plot_names(ax: Axes, view: View, problem: Problem, is_visited: np.ndarray) -> None:
    """Name all targets if they are few, or else the visited ones, or else a sample of those. Name the zones too."""
    points = view.of(problem.waypoints())
    targets = points[1:-1]
    named = np.flatnonzero(is_visited).tolist()
    if len(targets) <= MOST_LABELS:
        named += np.flatnonzero(~is_visited).tolist()
    if len(named) > MOST_LABELS:
        stride = math.ceil(len(named) / _SAMPLE_LABELS)
        named = named[::stride]
    labels = [(target_name(problem, i, LONGEST_NAME), targets[i]) for i in named if problem.names]
    if labels := labels + zone_labels(view, problem):
        names, anchors = zip(*labels, strict=True)
        keep_in_sight = np.vstack([points[0], points[-1], targets[named]])
        ax.add_artist(Names(ax, names, np.array(anchors), keep_in_sight))


def _spacing(points: np.ndarray) -> float:
    """Return the median distance from a point to its nearest neighbour, as a share of the map's width."""
    points = np.unique(points, axis=0)
    if len(points) < 2:
        return 1
    stride = len(points) // 200 + 1  # a sample of 200 is enough
    nearest = []
    for point in points[::stride]:
        distances = np.linalg.norm(points - point, axis=1)
        nearest.append(np.partition(distances, 1)[1])  # the least distance is to the point itself
    return float(np.median(nearest) / np.ptp(points, axis=0).max())
