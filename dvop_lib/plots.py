"""Pictures of problems and plans. A function that takes an `ax` draws in 3D if that has a 3D projection."""

from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from dvop_lib.files.words import target_name
from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory

__all__ = ["plot_plan", "plot_problem", "plot_trajectory"]

_BLUE, _ORANGE, _GREEN, _VERMILION, _GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"  # Okabe and Ito
_MOST_LABELS = 30
_FLAT = 1e-3  # a height below this share of the width is not worth a third axis


def plot_plan(plan: Plan) -> Figure:
    """The flight on its map, coloured by speed, beside its speed and thrust against their limits."""
    problem, flight, vehicle = plan.problem, plan.trajectory, plan.problem.vehicle
    times = _times(flight)
    positions, velocities, _ = flight.at(times)
    figure = plt.figure(figsize=(12, 5.5), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(4, 3))[0]
    figure.suptitle(
        f"Reward {plan.reward:.10g} from {len(plan.sequence):,} of {len(problem.targets):,} targets "
        f"in {plan.duration:.2f} s ({plan.method}, {plan.status})",
        parse_math=False,
    )

    ax = left.add_subplot(projection=_projection(problem.waypoints()))
    plot_problem(problem, ax, sequence=plan.sequence)
    plot_trajectory(flight, ax, max_speed=vehicle.max_speed)

    panels = right.subplots(3 if _projection(positions) else 2, sharex=True)
    _plot_against_limit(panels[0], times, velocities, vehicle.max_speed, vehicle.per_axis)
    panels[0].set_ylabel("velocity (m/s)" if vehicle.per_axis else "speed (m/s)")
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    edges = np.cumsum([0, *flight.durations]).repeat(2)[1:-1]
    thrusts = np.reshape(flight.accelerations, (-1, 3)).repeat(2, axis=0) + np.array([0, 0, vehicle.gravity])
    _plot_against_limit(panels[1], edges, thrusts, vehicle.max_thrust_acceleration, vehicle.per_axis)
    panels[1].set_ylabel("thrust (m/s²)")
    for panel in panels[2:]:
        panel.plot(times, positions[:, 2], color=_BLUE)
        panel.set_ylabel("z (m)")
    if len(plan.sequence) <= _MOST_LABELS:
        for panel in panels:
            panel.vlines(flight.visit_times, 0, 1, transform=panel.get_xaxis_transform(), color="0.88", zorder=0)
    panels[-1].set(xlabel="time (s)", xlim=(0, plan.duration or 1))
    return figure


def plot_problem(
    problem: Problem, ax: Axes | None = None, *, sequence: Iterable[int] | None = None, legend: bool = True
) -> Axes:
    """The start, the end and the targets, whose area grows with reward. Targets outside `sequence` are hollow."""
    points = problem.waypoints()
    ax = ax or _new_map(points)
    points = points[:, : _dimensions(ax)]
    targets, rewards = points[1:-1], np.array(problem.rewards)
    sizes = (15 + 75 * rewards / (rewards.max(initial=0) or 1)) * min(1, (80 / len(points)) ** 0.8)
    chosen = np.isin(range(len(targets)), range(len(targets)) if sequence is None else list(sequence))
    groups: list[tuple[Any, ...]] = [
        ("start", points[:1], 80, "^", "black", "black"),
        ("end", points[-1:] if problem.end != problem.start else [], 60, "s", "white", "black"),
        ("target" if sequence is None else "visited", targets[chosen], sizes[chosen], "o", _VERMILION, "white"),
        ("skipped", targets[~chosen], sizes[~chosen], "o", "none", _GREY),
    ]
    flat_colours = {"depthshade": False} if _dimensions(ax) == 3 else {}
    keys = []
    for order, (label, where, size, marker, face, edge) in enumerate(groups):
        if len(where):
            style: dict[str, Any] = {
                "s": size,
                "marker": marker,
                "facecolors": face,
                "edgecolors": edge,
                **flat_colours,
            }
            ax.scatter(*np.transpose(where), linewidths=0.8, zorder=6 - order, label=label, **style)
            keys.append(Line2D([], [], linestyle="", marker=marker, mfc=face, mec=edge, markersize=8, label=label))
    if problem.names:
        named = np.flatnonzero(chosen | (len(targets) <= _MOST_LABELS)).tolist()
        for i in named if len(named) <= _MOST_LABELS else ():
            text: Any = (*targets[i], "  " + target_name(problem, i, longest=24))
            ax.text(*text, fontsize=8, va="bottom", zorder=7, parse_math=False, usetex=False, in_layout=False)
    if legend:
        ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, borderaxespad=0)
    return _as_map(ax)


def plot_trajectory(
    trajectory: Trajectory, ax: Axes | None = None, *, max_speed: float = 0.0, colorbar: bool = True
) -> Axes:
    """The path, coloured by speed. The colours reach at least `max_speed`, so that several paths can share them."""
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
    if colorbar:
        ax.figure.colorbar(path, ax=ax, label="speed (m/s)", shrink=0.7, pad=0.1 if _dimensions(ax) == 3 else 0.03)
    return _as_map(ax)


def _plot_against_limit(ax: Axes, times: np.ndarray, vectors: np.ndarray, limit: float, per_axis: bool) -> None:
    if per_axis:
        for component, label, colour in zip(vectors.T, "xyz", (_BLUE, _ORANGE, _GREEN), strict=True):
            ax.plot(times, component, color=colour, label=label)
        ax.axhline(-limit, color="black", linestyle="--", linewidth=1)
    else:
        ax.plot(times, np.linalg.norm(vectors, axis=1), color=_BLUE, label="flight")
    ax.axhline(limit, color="black", linestyle="--", linewidth=1, label="limit")
    ax.set_ylim(-1.1 * limit if per_axis else 0, 1.1 * limit)


def _times(trajectory: Trajectory) -> np.ndarray:
    """Often enough for smooth curves, and at the edge of every step, where the speed peaks."""
    evenly = np.linspace(0, trajectory.duration, 600)
    return np.sort(np.concatenate([evenly, np.cumsum(trajectory.durations)]))


def _projection(points: np.ndarray) -> str | None:
    extent = np.ptp(points, axis=0)
    return "3d" if extent[2] > _FLAT * extent.max() else None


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
