"""Draw the constraints: zones, detours and pauses. A function that draws on a map returns its legend's keys."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.reports.ground_track import leg_lines, stops, time_aloft
from dvop_planner.reports.pictures.style import GREY, ORANGE, SKY, Layer, sortie_colour

_KEEP_OUT: dict[str, Any] = {"facecolor": to_rgba(GREY, 0.25), "edgecolor": GREY, "linestyle": "-", "hatch": "///"}
_KEEP_IN: dict[str, Any] = {"facecolor": "none", "edgecolor": GREY, "linewidth": 1.5, "linestyle": "-."}
_DETOUR: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1, "marker": "x", "markersize": 4}
_SURROUNDINGS = 0.3  # of the width of all waypoints: how far a map widens to show a zone
_BAR = 0.35  # of the distance between two sorties' rows
_STRIP = 0.25  # likewise, of the pauses under a bar
_ROW = 0.2  # of the axes' width
_MOST_ROWS = 9  # more sorties share the height of that many
_MOST_TICKS = 25


def plot_zones(ax: Axes, problem: Problem) -> list[Artist]:
    """Draw the zones and the fence. Only their edges near the targets widen the view, so the targets stay large."""
    if not (problem.keep_out or problem.keep_in):
        return []
    import shapely  # late, since only a problem with zones needs it

    points = problem.waypoints()
    ground = points[:, 2].min()
    margin = _SURROUNDINGS * np.ptp(points, axis=0).max()
    surroundings = shapely.box(*points[:, :2].min(axis=0) - margin, *points[:, :2].max(axis=0) + margin)

    keys: list[Artist] = []
    fences = [problem.keep_in] if problem.keep_in else []
    for label, polygons, style in ("keep out", problem.keep_out, _KEEP_OUT), ("keep in", fences, _KEEP_IN):
        for corners in polygons:
            near_edges = shapely.LinearRing(corners) & surroundings
            if ax.name == "3d":  # such axes do not clip, so they get only the near edges, on the ground
                for edge in shapely.get_parts(near_edges):
                    x, y = shapely.get_coordinates(edge).T
                    ax.plot(x, y, np.full(len(x), ground), color=GREY, linestyle=style["linestyle"], zorder=Layer.ZONES)
            else:
                ax.add_artist(Polygon(corners, zorder=Layer.ZONES, in_layout=False, **style))
                ax.update_datalim(shapely.get_coordinates(near_edges))
        if polygons:
            keys.append(Patch(label=label, **style))
    return keys


def plot_detours(ax: Axes, *plans: Plan) -> list[Artist]:
    """Draw the line of each leg that goes round a zone."""
    lines = [line for plan in plans for line in leg_lines(plan) if len(line) > 2]
    for line in lines:
        coordinates = line.T if ax.name == "3d" else line.T[:2]
        ax.plot(*coordinates, markevery=slice(1, -1), zorder=Layer.DETOURS, **_DETOUR)
    return [Line2D([], [], label="detour", **_DETOUR)] if lines else []


def shade_pauses(ax: Axes, plan: Plan) -> None:
    """Shade the holds, and the take-off and the landing, on axes against time."""
    for label, spans, colour in _pauses(plan):
        style: dict[str, Any] = {"facecolor": colour, "alpha": 0.25, "zorder": 0, "label": label}
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **style)


def plot_timelines(ax: Axes, plans: Sequence[Plan]) -> None:
    """Draw a bar against time for each sortie, in its colour on the map, with its pauses and the budget."""
    keys: dict[str, Artist] = {}
    for number, plan in enumerate(plans, 1):
        ax.barh(number, plan.duration, height=_BAR, color=sortie_colour(number))
        for label, spans, colour in _pauses(plan):
            strip = (number + _BAR / 2, _STRIP)
            keys[label] = ax.broken_barh(spans, strip, facecolor=colour, alpha=0.5, label=label)
    if budget := plans[0].problem.budget:
        keys["budget"] = ax.axvline(budget, color="black", linestyle="--", linewidth=1, label="budget")
    ax.set(xlabel="time (s)", ylabel="flight", xlim=0, ylim=(len(plans) + 0.7, 0.5))
    ax.set(box_aspect=_ROW * min(len(plans), _MOST_ROWS), anchor="N")
    ax.set_yticks(range(1, len(plans) + 1, math.ceil(len(plans) / _MOST_TICKS)))
    ax.legend(handles=keys.values(), loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)


def _pauses(plan: Plan) -> Iterator[tuple[str, list[tuple[float, float]], str]]:
    """Yield the label of each kind of pause, the beginning and the length of each such pause, and their colour."""
    if holds := stops(plan):
        yield "hold", holds, ORANGE
    if plan.problem.takeoff:
        begin, end = time_aloft(plan)
        yield "take-off, landing", [(0, begin), (end, plan.duration - end)], SKY
