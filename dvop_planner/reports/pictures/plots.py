"""Pictures of problems and plans. A function that takes an `ax` draws in 3D if that has a 3D projection."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.model.geodesy import heights
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import counted, target_name
from dvop_planner.reports.ground_track import time_aloft
from dvop_planner.reports.pictures.constraints import plot_detours, plot_timelines, plot_zones, shade_pauses
from dvop_planner.reports.pictures.overlays import Arrowhead, Names
from dvop_planner.reports.pictures.style import BLUE, GREEN, GREY, ORANGE, VERMILION, Layer, sortie_colour
from dvop_planner.reports.sorties import checked_sorties
from dvop_planner.reports.warnings import tilts

__all__ = ["plot_plan", "plot_problem", "plot_trajectory"]

_MOST_LABELS = 30
_SAMPLE_LABELS = 15  # how many targets are named if there are more than that
_MOST_ARROWS = 40
_FLAT = 0.1  # a height below this share of the width is not worth a third axis
_ROOMY = 0.04  # of the map's width: the spacing of targets at which full markers leave the path in sight
_LEVEL = 0.01  # metres: a trajectory whose height varies less than this is level


class _Markers(NamedTuple):
    """These points of a map share a style and an entry in the legend."""

    label: str
    points: np.ndarray
    area: Any  # like the face and the edge, one for all or one for each
    shape: str
    face: str | list[str]
    edge: str | list[str]
    layer: float


class _Panel(NamedTuple):
    """A panel shows each column of `curves` against time, and its limits, each a number or a curve."""

    label: str
    times: np.ndarray
    curves: np.ndarray
    limits: list[Any]


def plot_plan(plan: Plan | Iterable[Plan]) -> Figure:
    """Draw the trajectory on its map, coloured by speed, beside its speed, thrust, tilt and height with their limits.

    The plans of `solve_sorties` are drawn on one map, each in a colour of its own, beside their times.
    """
    if not isinstance(plan, Plan):
        return _plot_sorties(checked_sorties(plan))
    problem = plan.problem
    trajectory = plan.trajectory
    panels = list(_panels(plan))
    figure = plt.figure(figsize=(12, max(5.5, 1.3 * len(panels))), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(4, 3))[0]
    figure.suptitle(
        f"Reward {plan.reward:.10g} from {len(plan.sequence):,} of {len(problem.targets):,} targets "
        f"in {plan.duration:.2f} s ({plan.method}, {plan.status})",
        parse_math=False,
    )

    ax = left.add_subplot(projection=_view_of(problem))
    legend_keys = _plot_targets_and_zones(ax, problem, dict.fromkeys(plan.sequence, VERMILION))
    _add_legend(ax, legend_keys + plot_detours(ax, plan))
    plot_trajectory(trajectory, ax, max_speed=problem.vehicle.max_speed, arrows=True)

    axes = right.subplots(len(panels), sharex=True)
    for ax, panel in zip(axes, panels, strict=True):
        _plot_panel(ax, panel)
        shade_pauses(ax, plan)
        if len(plan.sequence) <= _MOST_LABELS:
            ax.vlines(trajectory.visit_times, 0, 1, transform=ax.get_xaxis_transform(), color="0.88", zorder=0)
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    axes[-1].set(xlabel="time (s)", xlim=(0, plan.duration or 1))
    right.align_ylabels()
    return figure


def plot_problem(
    problem: Problem, ax: Axes | None = None, *, sequence: Iterable[int] | None = None, legend: bool = True
) -> Axes:
    """Draw the zones, the start, the end and the targets, whose area grows with reward.

    Targets outside `sequence` are hollow. One with a hold has a frame, and a required one a dot.
    """
    ax = ax or _new_map(_view_of(problem))
    legend_keys = _plot_targets_and_zones(ax, problem, None if sequence is None else dict.fromkeys(sequence, VERMILION))
    if legend:
        _add_legend(ax, legend_keys)
    return _as_map(ax)


def plot_trajectory(
    trajectory: Trajectory,
    ax: Axes | None = None,
    *,
    max_speed: float = 0.0,
    colorbar: bool = True,
    arrows: bool = False,
) -> Axes:
    """Draw the path, coloured by speed, and with `arrows` its direction.

    The colours reach at least `max_speed`, so that several paths can share them.
    """
    positions, velocities, _ = trajectory.at(_times(trajectory))
    ax = ax or _new_map(_projection(positions))
    is_3d = _dimensions(ax) == 3
    points = positions[:, : _dimensions(ax)]
    speeds = np.linalg.norm(velocities, axis=1)
    width = 2.2 if len(trajectory.visit_steps) < 200 else 1
    ax.plot(*points.T, color="0.25", linewidth=1.5 * width, zorder=Layer.OUTLINE)  # since full speed is pale
    segments = np.stack([points[:-1], points[1:]], axis=1)
    collection_type = Line3DCollection if is_3d else LineCollection
    path = collection_type(
        list(segments),
        array=(speeds[:-1] + speeds[1:]) / 2,
        norm=Normalize(0, max(max_speed, speeds.max()) or 1),
        cmap="viridis",
        linewidths=width,
        capstyle="round",
        zorder=Layer.PATH,
    )
    add_collection = getattr(ax, "add_collection3d", ax.add_collection)
    add_collection(path)
    if arrows:
        for arrowhead in _arrowheads(points):
            ax.add_artist(arrowhead)
    if colorbar:
        ax.figure.colorbar(path, ax=ax, label="speed (m/s)", shrink=0.7, pad=0.1 if is_3d else 0.03)
    return _as_map(ax)


def _plot_sorties(plans: Sequence[Plan]) -> Figure:
    problem = plans[0].problem
    visited = {target: sortie_colour(number) for number, plan in enumerate(plans, 1) for target in plan.sequence}
    required = np.any([plan.problem.required or [False] * len(problem.targets) for plan in plans], axis=0)
    figure = plt.figure(figsize=(12, 7), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(2, 1))[0]
    figure.suptitle(
        f"Reward {problem.reward_of(visited):.10g} from {len(visited):,} of {len(problem.targets):,} targets "
        f"in {counted(len(plans), 'flight')} ({plans[0].method})",
        parse_math=False,
    )

    ax = left.add_subplot(projection=_view_of(problem))
    legend_keys = _plot_targets_and_zones(ax, problem.replace(required=required), visited)
    _add_legend(ax, legend_keys + plot_detours(ax, *plans))
    for number, plan in enumerate(plans, 1):
        _plot_numbered_sortie(ax, plan.trajectory, number, most_arrows=_MOST_ARROWS // len(plans))
    _as_map(ax)
    plot_timelines(right.add_subplot(), plans)
    return figure


def _plot_numbered_sortie(ax: Any, trajectory: Trajectory, number: int, most_arrows: int) -> None:
    """Draw the path in its sortie's colour, and its number where it is far from the start and from its targets."""
    colour = sortie_colour(number)
    positions, _, _ = trajectory.at(_times(trajectory))
    points = positions[:, : _dimensions(ax)]
    ax.plot(*points.T, color=colour, linewidth=1.6, zorder=Layer.PATH, label=f"flight {number}")
    for arrowhead in _arrowheads(points, colour, most_arrows):
        ax.add_artist(arrowhead)

    visits, _, _ = trajectory.at([0, *trajectory.visit_times])
    sample = points[:: len(points) // 300 + 1]
    distances = np.linalg.norm(sample[:, None] - visits[:, : _dimensions(ax)], axis=-1)
    place = sample[np.argmax(distances[:, 0] ** 2 * distances.min(axis=1))]
    style = {"color": "white", "ha": "center", "va": "center", "fontsize": 8, "fontweight": "bold"}
    badge = {"boxstyle": "circle,pad=0.25", "facecolor": colour, "edgecolor": "white"}
    ax.text(*place, str(number), bbox=badge, zorder=Layer.NUMBERS, **style)


def _plot_targets_and_zones(ax: Axes, problem: Problem, visited: Mapping[int, str] | None) -> list[Artist]:
    """Draw the markers, the names and the zones, and return their legend's keys. Each visited target has a colour."""
    points = problem.waypoints()[:, : _dimensions(ax)]
    label = "target" if visited is None else "visited"
    colours = np.array([VERMILION if visited is None else visited.get(i, "") for i in range(len(problem.targets))], str)
    is_visited = colours != ""

    groups = _marker_groups(problem, points, colours, label)
    legend_keys = [_plot_markers(ax, group) for group in groups if len(group.points)]
    if problem.names:
        _plot_names(ax, problem, points, is_visited)
    return [*legend_keys, *plot_zones(ax, problem)]


def _add_legend(ax: Axes, keys: list[Artist]) -> None:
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
    if _dimensions(ax) == 3:
        style["depthshade"] = False
    ax.scatter(*group.points.T, linewidths=0.8, zorder=group.layer, label=group.label, **style)
    face, edge = (np.ravel(colours)[0] for colours in (group.face, group.edge))
    return Line2D([], [], linestyle="", marker=group.shape, mfc=face, mec=edge, markersize=8, label=group.label)


def _plot_names(ax: Axes, problem: Problem, points: np.ndarray, is_visited: np.ndarray) -> None:
    """Name all targets if they are few, or else the visited ones, or else a sample of those."""
    targets = points[1:-1]
    named = np.flatnonzero(is_visited).tolist()
    if len(targets) <= _MOST_LABELS:
        named += np.flatnonzero(~is_visited).tolist()
    if len(named) > _MOST_LABELS:
        stride = math.ceil(len(named) / _SAMPLE_LABELS)
        named = named[::stride]
    names = [target_name(problem, i, longest=24) for i in named]
    keep_in_sight = np.vstack([points[0], points[-1], targets[named]])
    ax.add_artist(Names(ax, names, targets[named], keep_in_sight))


def _panels(plan: Plan) -> Iterator[_Panel]:
    """Yield speed and thrust, and each other quantity that has a limit or says something about this trajectory."""
    problem = plan.problem
    trajectory = plan.trajectory
    vehicle = problem.vehicle
    times = _times(trajectory)
    positions, velocities, _ = trajectory.at(times)

    # What is constant within a step is drawn twice, at the step's start and at its end.
    edges = trajectory.step_times.repeat(2)[1:-1]
    accelerations = np.reshape(trajectory.accelerations, (-1, 3)).repeat(2, axis=0)
    thrusts = accelerations + np.array([0, 0, vehicle.gravity])

    max_thrust = vehicle.max_thrust_acceleration
    if vehicle.per_axis:
        yield _Panel("velocity (m/s)", times, velocities, [-vehicle.max_speed, vehicle.max_speed])
        yield _Panel("thrust (m/s²)", edges, thrusts, [-max_thrust, max_thrust])
    else:
        yield _Panel("speed (m/s)", times, vehicle.norm(velocities), [vehicle.max_speed])
        yield _Panel("thrust (m/s²)", edges, vehicle.norm(thrusts), [max_thrust])
    if vehicle.gravity:
        tilt_limits = [vehicle.max_tilt] if vehicle.max_tilt else []
        yield _Panel("tilt (°)", edges, tilts(plan).repeat(2), tilt_limits)
    if limit := vehicle.max_vertical_acceleration:
        yield _Panel("vertical accel.\n(m/s²)", edges, accelerations[:, 2], [-limit, limit])

    flown_heights = heights(problem, positions)
    changes_height = np.ptp(flown_heights) > _LEVEL
    rate_limits = []
    if vehicle.max_descent_rate:
        rate_limits.append(-vehicle.max_descent_rate)
    if vehicle.max_climb_rate:
        rate_limits.append(vehicle.max_climb_rate)
    if rate_limits or changes_height:
        yield _Panel("climb rate\n(m/s)", times, velocities[:, 2], rate_limits)

    ground_track = positions * (1, 1, 0)  # the altitude of one value of z may vary along it, as the Earth curves
    height_limits = [
        heights(problem, ground_track + np.array([0, 0, z])) for z in problem.height_range if np.isfinite(z)
    ]
    if problem.takeoff:  # the floor does not hold during take-off and landing
        begin, end = time_aloft(plan)
        height_limits[0][(times < begin) | (times > end)] = np.nan
    if height_limits or changes_height:
        yield _Panel("altitude (m)" if problem.origin else "z (m)", times, flown_heights, height_limits)


def _plot_panel(ax: Axes, panel: _Panel) -> None:
    ax.set_prop_cycle(color=[BLUE, ORANGE, GREEN])
    ax.plot(panel.times, panel.curves.round(6), label=list("xyz") if panel.curves.ndim == 2 else "flight")
    for i, limit in enumerate(panel.limits):
        label = "limit" if i == 0 else None  # the legend needs only one
        style: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1, "label": label}
        is_curve = np.ndim(limit) > 0
        if is_curve:
            ax.plot(panel.times, limit.round(6), **style)
        else:
            ax.axhline(limit, **style)
            ax.update_datalim([(0, 0), (0, limit)])
    ax.set(ylabel=panel.label, ymargin=0.1)
    ax.ticklabel_format(useOffset=False)


def _arrowheads(points: np.ndarray, colour: str = "black", most: int = _MOST_ARROWS) -> Iterator[Arrowhead]:
    """Space arrowheads evenly along the path, but off centre, so that those of a way out and back do not meet."""
    extent = np.ptp(points, axis=0).max()
    if not extent:
        return
    segment_lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    distances = np.append(0, segment_lengths.cumsum())
    length = distances[-1]

    def point_at(distance: float) -> np.ndarray:
        return np.array([np.interp(distance, distances, coordinates) for coordinates in points.T])

    count = max(2, min(int(3 * length / extent), most))
    for distance in (np.arange(count) + 0.25) / count * length:
        tail = point_at(distance)
        tip = point_at(distance + 1e-3 * extent)
        yield Arrowhead(
            tail, tip, mutation_scale=18, facecolor=colour, edgecolor="white", linewidth=0.6, zorder=Layer.ARROWS
        )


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


def _times(trajectory: Trajectory) -> np.ndarray:
    """Return times that are dense enough for smooth curves, with the edge of every step, where the speed peaks."""
    evenly = np.linspace(0, trajectory.duration, 600)
    return np.sort(np.concatenate([evenly, trajectory.step_times[1:]]))


def _view_of(problem: Problem) -> str | None:
    return _projection(problem.waypoints(), has_zones=bool(problem.keep_out or problem.keep_in))


def _projection(points: np.ndarray, has_zones: bool = False) -> str | None:
    """Choose the view. Targets at about one height are seen from above, even if the path starts and ends on the ground.

    So is a problem with zones, unless it is taller than wide, since only that view shows the way round them.
    """
    x_extent, y_extent, height = np.ptp(points, axis=0)
    width = max(x_extent, y_extent)
    targets = points[1:-1]
    relief = np.ptp(targets[:, 2]) if len(targets) else height
    is_flat = relief <= _FLAT * width
    return None if (is_flat or has_zones) and height <= width else "3d"


def _dimensions(ax: Axes) -> int:
    return 3 if ax.name == "3d" else 2


def _new_map(projection: str | None) -> Axes:
    return plt.figure(layout="constrained").add_subplot(projection=projection)


def _as_map(ax: Any) -> Axes:
    """Label every axis in metres, and give all of them one scale."""
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.ticklabel_format(useOffset=False, style="plain")
    if _dimensions(ax) == 2:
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
