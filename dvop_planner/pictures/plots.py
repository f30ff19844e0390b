"""Pictures of problems and plans. A function that takes an `ax` draws in 3D if that has a 3D projection."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_planner.demands import tilts
from dvop_planner.geodesy import heights
from dvop_planner.pictures.overlays import Arrowhead, Names
from dvop_planner.words import target_name

__all__ = ["plot_plan", "plot_problem", "plot_trajectory"]

_BLUE, _ORANGE, _GREEN, _VERMILION, _GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"  # Okabe and Ito
_MOST_LABELS, _SAMPLE_LABELS = 30, 15
_MOST_ARROWS = 40
_FLAT = 0.1  # a height below this share of the width is not worth a third axis
_ROOMY = 0.04  # of the map's width: the spacing of targets at which full markers leave the path in sight
_LEVEL = 0.01  # metres


class _Panel(NamedTuple):
    """Curves against time, one a column, and the limits that are set, each a number or a curve."""

    label: str
    times: np.ndarray
    curves: np.ndarray
    limits: list[Any]


def plot_plan(plan: Plan) -> Figure:
    """The flight on its map, coloured by speed, beside its speed, thrust, tilt and height against their limits."""
    problem, flight, panels = plan.problem, plan.trajectory, list(_panels(plan))
    figure = plt.figure(figsize=(12, max(5.5, 1.3 * len(panels))), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(4, 3))[0]
    figure.suptitle(
        f"Reward {plan.reward:.10g} from {len(plan.sequence):,} of {len(problem.targets):,} targets "
        f"in {plan.duration:.2f} s ({plan.method}, {plan.status})",
        parse_math=False,
    )

    ax = left.add_subplot(projection=_projection(problem.waypoints()))
    plot_problem(problem, ax, sequence=plan.sequence)
    plot_trajectory(flight, ax, max_speed=problem.vehicle.max_speed, arrows=True)

    axes = right.subplots(len(panels), sharex=True)
    for ax, panel in zip(axes, panels, strict=True):
        _plot_panel(ax, panel)
        if len(plan.sequence) <= _MOST_LABELS:
            ax.vlines(flight.visit_times, 0, 1, transform=ax.get_xaxis_transform(), color="0.88", zorder=0)
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    axes[-1].set(xlabel="time (s)", xlim=(0, plan.duration or 1))
    right.align_ylabels()
    return figure


def plot_problem(
    problem: Problem, ax: Axes | None = None, *, sequence: Iterable[int] | None = None, legend: bool = True
) -> Axes:
    """The start, the end and the targets, whose area grows with reward. Targets outside `sequence` are hollow."""
    points = problem.waypoints()
    ax = ax or _new_map(points)
    points = points[:, : _dimensions(ax)]
    targets, rewards = points[1:-1], np.array(problem.rewards)
    room = _spacing(points) / _ROOMY
    sizes = (15 + 75 * rewards / (rewards.max(initial=0) or 1)) * min(1, max(room, 0.4), (80 / len(points)) ** 0.5)
    chosen = np.isin(range(len(targets)), range(len(targets)) if sequence is None else list(sequence))
    layer, rim = (4, "white") if room >= 1 else (3.2, _VERMILION)  # the path is at 3.5, so above crowded targets
    groups: list[tuple[Any, ...]] = [
        ("start", points[:1], 80, "^", "black", "black"),
        ("end", points[-1:] if problem.end != problem.start else [], 60, "s", "white", "black"),
        ("target" if sequence is None else "visited", targets[chosen], sizes[chosen], "o", _VERMILION, rim),
        ("skipped", targets[~chosen], sizes[~chosen], "o", "none", _GREY),
    ]
    flat_colours = {"depthshade": False} if _dimensions(ax) == 3 else {}
    keys = []
    for zorder, (label, where, size, marker, face, edge) in zip((7, 6, layer, 3), groups, strict=True):
        if len(where):
            style: dict[str, Any] = {
                "s": size,
                "marker": marker,
                "facecolors": face,
                "edgecolors": edge,
                **flat_colours,
            }
            ax.scatter(*np.transpose(where), linewidths=0.8, zorder=zorder, label=label, **style)
            keys.append(Line2D([], [], linestyle="", marker=marker, mfc=face, mec=edge, markersize=8, label=label))
    if problem.names:
        named = np.flatnonzero(chosen).tolist()
        named += np.flatnonzero(~chosen).tolist() if len(targets) <= _MOST_LABELS else []
        if len(named) > _MOST_LABELS:
            named = named[:: math.ceil(len(named) / _SAMPLE_LABELS)]
        names = [target_name(problem, i, longest=24) for i in named]
        ax.add_artist(Names(ax, names, targets[named], points[[0, -1, *np.add(named, 1).astype(int)]]))
    if legend:
        ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, borderaxespad=0)
    return _as_map(ax)


def plot_trajectory(
    trajectory: Trajectory,
    ax: Axes | None = None,
    *,
    max_speed: float = 0.0,
    colorbar: bool = True,
    arrows: bool = False,
) -> Axes:
    """The path, coloured by speed, and with `arrows` its direction.

    The colours reach at least `max_speed`, so that several paths can share them.
    """
    positions, velocities, _ = trajectory.at(_times(trajectory))
    ax = ax or _new_map(positions)
    points, speeds = positions[:, : _dimensions(ax)], np.linalg.norm(velocities, axis=1)
    width = 2.2 if len(trajectory.visit_steps) < 200 else 1
    ax.plot(*points.T, color="0.25", linewidth=1.5 * width, zorder=3.4)  # an outline, since full speed is pale
    lines = Line3DCollection if _dimensions(ax) == 3 else LineCollection
    path = lines(
        list(np.stack([points[:-1], points[1:]], axis=1)),
        array=(speeds[:-1] + speeds[1:]) / 2,
        norm=Normalize(0, max(max_speed, speeds.max()) or 1),
        cmap="viridis",
        linewidths=width,
        capstyle="round",
        zorder=3.5,  # between skipped and visited targets
    )
    getattr(ax, "add_collection3d", ax.add_collection)(path)
    for arrowhead in _arrowheads(points) if arrows else ():
        ax.add_artist(arrowhead)
    if colorbar:
        ax.figure.colorbar(path, ax=ax, label="speed (m/s)", shrink=0.7, pad=0.1 if _dimensions(ax) == 3 else 0.03)
    return _as_map(ax)


def _panels(plan: Plan) -> Iterator[_Panel]:
    """Speed and thrust; and each other quantity that has a limit, or says something about this flight."""
    problem, flight, vehicle = plan.problem, plan.trajectory, plan.problem.vehicle
    times, edges = _times(flight), np.cumsum([0, *flight.durations]).repeat(2)[1:-1]
    positions, velocities, _ = flight.at(times)
    accelerations = np.reshape(flight.accelerations, (-1, 3)).repeat(2, axis=0)
    thrusts = accelerations + np.array([0, 0, vehicle.gravity])
    for label, instants, vectors, limit in (
        ("velocity (m/s)" if vehicle.per_axis else "speed (m/s)", times, velocities, vehicle.max_speed),
        ("thrust (m/s²)", edges, thrusts, vehicle.max_thrust_acceleration),
    ):
        if vehicle.per_axis:
            yield _Panel(label, instants, vectors, [-limit, limit])
        else:
            yield _Panel(label, instants, vehicle.norm(vectors), [limit])
    if vehicle.gravity:
        yield _Panel("tilt (°)", edges, tilts(plan).repeat(2), [vehicle.max_tilt] if vehicle.max_tilt else [])
    if most := vehicle.max_vertical_acceleration:
        yield _Panel("vertical accel.\n(m/s²)", edges, accelerations[:, 2], [-most, most])
    levels = heights(problem, positions)
    rates = [sign * rate for sign, rate in ((-1, vehicle.max_descent_rate), (1, vehicle.max_climb_rate)) if rate]
    walls = [heights(problem, positions * (1, 1, 0) + (0, 0, z)) for z in problem.height_range if np.isfinite(z)]
    if rates or np.ptp(levels) > _LEVEL:
        yield _Panel("climb rate\n(m/s)", times, velocities[:, 2], rates)
    if walls or np.ptp(levels) > _LEVEL:
        yield _Panel("altitude (m)" if problem.origin else "z (m)", times, levels, walls)


def _plot_panel(ax: Axes, panel: _Panel) -> None:
    ax.set_prop_cycle(color=[_BLUE, _ORANGE, _GREEN])
    ax.plot(panel.times, panel.curves.round(6), label=list("xyz") if panel.curves.ndim == 2 else "flight")
    for i, limit in enumerate(panel.limits):
        style: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1, "label": None if i else "limit"}
        if np.ndim(limit):
            ax.plot(panel.times, limit.round(6), **style)
        else:
            ax.axhline(limit, **style)
            ax.update_datalim([(0, 0), (0, limit)])
    ax.set(ylabel=panel.label, ymargin=0.1)
    ax.ticklabel_format(useOffset=False)


def _arrowheads(points: np.ndarray) -> Iterator[Arrowhead]:
    """Evenly along the path, but off centre, so that those of a way back do not meet those of the way out."""
    along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    if extent := np.ptp(points, axis=0).max():
        count = int(np.clip(3 * along[-1] / extent, 2, _MOST_ARROWS))
        for place in (np.arange(count) + 0.25) / count * along[-1]:
            ends = np.transpose([np.interp([place, place + 1e-3 * extent], along, axis) for axis in points.T])
            yield Arrowhead(*ends, mutation_scale=18, facecolor="black", edgecolor="white", linewidth=0.6, zorder=5.5)


def _spacing(points: np.ndarray) -> float:
    """The usual distance from a point to its nearest neighbour, as a share of the map's width."""
    points = np.unique(points, axis=0)
    if len(points) < 2:
        return 1
    nearest = [
        np.partition(np.linalg.norm(points - point, axis=1), 1)[1] for point in points[:: len(points) // 200 + 1]
    ]
    return float(np.median(nearest) / np.ptp(points, axis=0).max())


def _times(trajectory: Trajectory) -> np.ndarray:
    """Often enough for smooth curves, and at the edge of every step, where the speed peaks."""
    evenly = np.linspace(0, trajectory.duration, 600)
    return np.sort(np.concatenate([evenly, np.cumsum(trajectory.durations)]))


def _projection(points: np.ndarray) -> str | None:
    """A flat site is seen from above, even if the flight to it starts and ends on the ground."""
    *across, height = np.ptp(points, axis=0)
    relief = np.ptp(points[1:-1, 2]) if len(points) > 2 else height
    return "3d" if relief > _FLAT * max(across) or height > max(across) else None


def _dimensions(ax: Axes) -> int:
    return 3 if ax.name == "3d" else 2


def _new_map(points: np.ndarray) -> Axes:
    return plt.figure(layout="constrained").add_subplot(projection=_projection(points))


def _as_map(ax: Any) -> Axes:
    """Metres on every axis, all at one scale."""
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.ticklabel_format(useOffset=False, style="plain")
    if _dimensions(ax) == 2:
        ax.margins(0.08)
        ax.set_aspect("equal", adjustable="datalim")
        return ax
    low, high = np.transpose([ax.xy_dataLim.intervalx, ax.xy_dataLim.intervaly, ax.zz_dataLim.intervalx])
    sides = 1.05 * np.maximum(high - low, 0.3 * (high - low).max() or 1)
    xlim, ylim, zlim = np.transpose([(low + high - sides) / 2, (low + high + sides) / 2])
    ax.set(xlim=xlim, ylim=ylim, zlim=zlim, zlabel="z (m)")
    ax.set_box_aspect(sides, zoom=0.95)
    ax.computed_zorder = False  # markers stay above the path
    for axis, side in zip((ax.xaxis, ax.yaxis, ax.zaxis), sides, strict=True):
        axis.set_major_locator(MaxNLocator(round(2 + 4 * side / sides.max()), steps=[1, 2, 5, 10]))
    return ax
