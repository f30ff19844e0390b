"""Draw the constraints: detours and pauses. A function that draws on a map returns its legend's keys."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dvop_planner.mission.waypoints import begins_in_the_air
from dvop_planner.model.plan import Plan
from dvop_planner.reports.ground_track import leg_lines, stops, time_aloft
from dvop_planner.reports.pictures.style import ORANGE, SKY, Layer, sortie_colour
from dvop_planner.reports.pictures.views import View

_DETOUR: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1, "marker": "x", "markersize": 4}
_BAR = 0.35  # of the distance between two sorties' rows
_STRIP = 0.25  # likewise, of the pauses under a bar
_ROW = 0.2  # of the axes' width
_MOST_ROWS = 9  # more sorties share the height of that many
_MOST_TICKS = 25


def plot_detours(ax: Axes, view: View, *plans: Plan) -> list[Artist]:
    """Draw the line of each leg that has corners, as round a zone."""
    lines = [line for plan in plans for line in leg_lines(plan) if len(line) > 2]
    for line in lines:
        ax.plot(*view.of(line).T, markevery=slice(1, -1), zorder=Layer.DETOURS, **_DETOUR)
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
        landing = (end, plan.duration - end)
        if begins_in_the_air(plan):
            yield "landing", [landing], SKY
        else:
            yield "take-off, landing", [(0, begin), landing], SKY
