"""The drawings of the manual's notebooks. They solve nothing: every trajectory is passed in."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.model.problem import Problem, Vehicle
from experiments.reporting.style import BLUE, GREEN, GREY, RED, SKY, WIDTH

_PALE = "0.78"


def draw_path(ax: Axes, trajectory: Trajectory, begin: float = 0, end: float | None = None, **line: Any) -> None:
    """Draw the trajectory between two times, seen from above."""
    positions, _, _ = trajectory.at(np.linspace(begin, trajectory.duration if end is None else end, 300))
    ax.plot(*positions[:, :2].T, **line)


def draw_targets(ax: Axes, problem: Problem, visited: Iterable[int] | None = None, only: bool = False) -> None:
    """Draw the start, the end and the numbered targets. Those outside `visited` are grey or, with `only`, left out."""
    chosen = set(range(len(problem.targets)) if visited is None else visited)
    for i, (x, y, _) in enumerate(problem.targets):
        if only and i not in chosen:
            continue
        colour = "black" if i in chosen else "0.5"
        ax.plot(x, y, "o", markersize=11, mfc="white", mec=colour, zorder=5)
        ax.text(x, y, str(i), color=colour, fontsize=7.5, ha="center", va="center_baseline", zorder=6)
    start = problem.start, "^", "black", "start"
    end = problem.end, "s", "white", "end"
    for (x, y, _), marker, face, name in [end] if only else [start, end]:
        ax.plot(x, y, marker, markersize=7, mfc=face, mec="black", zorder=5)
        ax.annotate(name, (x, y), (0, -7), textcoords="offset points", ha="center", va="top", fontsize=8)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.margins(0.13)
    ax.set_aspect("equal", adjustable="datalim")


def draw_arrows(ax: Axes, points: np.ndarray, velocities: np.ndarray) -> None:
    """Draw the velocity at each point as one second of flight, unless that is shorter than an arrow's head."""
    for point, velocity in zip(points[:, :2], velocities[:, :2], strict=True):
        if np.linalg.norm(velocity) > 0.3:
            _arrow(ax, point, point + velocity, "0.2", linewidth=0.7)
            ax.update_datalim([point + velocity])


def draw_states(axes: Sequence[Axes], trajectory: Trajectory, **line: Any) -> None:
    """Plot position, velocity and acceleration along x against time, on three axes."""
    times = np.linspace(0, trajectory.duration, 600, endpoint=False)
    labels = "position (m)", "velocity (m/s)", "acceleration (m/s²)"
    for ax, values, label in zip(axes, trajectory.at(times), labels, strict=True):
        ax.plot(times, values[:, 0], **line)
        ax.set(xlabel="time (s)", ylabel=label)


def draw_effort(axes: Sequence[Axes], trajectory: Trajectory, vehicle: Vehicle, **line: Any) -> None:
    """Plot speed and thrust against time, under their dotted limits, on two axes."""
    times = np.linspace(0, trajectory.duration, 1000, endpoint=False)
    _, velocities, accelerations = trajectory.at(times)
    thrusts = accelerations + np.array([0, 0, vehicle.gravity])
    panels = [
        (velocities, vehicle.max_speed, "speed (m/s)"),
        (thrusts, vehicle.max_thrust_acceleration, "thrust (m/s²)"),
    ]
    for ax, (vectors, limit, label) in zip(axes, panels, strict=True):
        ax.plot(times, vehicle.norm(vectors), **line)
        ax.axhline(limit, color="black", linestyle=":", linewidth=0.8)
        ax.set(ylabel=label, ylim=(0, 1.1 * limit))
    axes[-1].set_xlabel("time (s)")


def forces(vehicle: Vehicle) -> Figure:
    """Draw a quadrotor with its forces, beside the accelerations that they allow."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 2.9), width_ratios=(5, 4))
    view = np.array([[1, 0.45, 0], [-0.14, 0.36, 1]])  # an oblique projection
    rim = 0.33 * np.array([[np.cos(angle), np.sin(angle), 0] for angle in np.linspace(0, 2 * np.pi, 80)])
    for number, hub in enumerate(np.array([[1.3, 0, 0], [0, -1.3, 0], [-1.3, 0, 0], [0, 1.3, 0]]), start=1):
        x, y = view @ hub
        left.plot([0, x], [0, y], color=GREY, linewidth=3, solid_capstyle="round", zorder=1)
        left.fill(*view @ (hub + rim).T, facecolor="0.9", edgecolor=GREY, zorder=2)
        _arrow(left, (x, y), (x, y + 0.34), BLUE)
        left.text(x - 0.07, y + 0.3, f"$f_{number}$", color=BLUE, ha="right", va="center", fontsize=11)
    for tip, colour, label in (1.36, BLUE, r"$F = \sum\,f_i$"), (-0.95, RED, "$G = mg$"):
        _arrow(left, (0, 0), (0, tip), colour, linewidth=2)
        left.text(0.1, 0.92 * tip, label, color=colour, va="center", fontsize=11)
    left.plot(0, 0, "o", color="0.2", markersize=17, zorder=5)
    left.text(0, 0, "$m$", color="white", ha="center", va="center", zorder=6)
    left.set(xlim=(-1.7, 1.7), ylim=(-1.05, 1.5), aspect="equal", title="(a) Forces")
    left.set_axis_off()

    thrust = vehicle.max_thrust_acceleration
    g = vehicle.gravity
    level = np.sqrt(thrust**2 - g**2)
    right.add_patch(Circle((0, -g), thrust, facecolor=(SKY, 0.2), edgecolor=BLUE))
    _arrow(right, (0, 0), (0, -g), RED)
    _arrow(right, (0, -g), (level, 0), BLUE)
    _arrow(right, (0, 0), (level, 0), "black")
    right.text(-1, -g / 2, r"$\mathbf{g}$", color=RED, ha="right", va="center")
    right.text(level / 2 + 0.5, -g / 2 - 0.5, r"$A_\mathrm{max}$", color=BLUE, va="top")
    right.text(level / 3, 0.8, r"$\mathbf{a}$", ha="center")
    right.text(0, -g - thrust / 2, r"$\Vert\mathbf{a} - \mathbf{g}\Vert \leq A_\mathrm{max}$", ha="center")
    right.set(xlabel="horizontal (m/s²)", ylabel="vertical (m/s²)", aspect="equal", title="(b) Accelerations")
    right.autoscale()
    return figure


def heuristic(iterations: int, keep: int, patience: int) -> Figure:
    """Draw the flow chart of the paper's LNS (its Figure 3)."""
    figure, ax = plt.subplots(figsize=(WIDTH, 3.3))
    ax.set(xlim=(0, 12.7), ylim=(0.3, 6.6))
    ax.set_axis_off()

    def box(x: float, y: float, width: float, height: float, face: Any, edge: str) -> None:
        ax.add_patch(FancyBboxPatch((x, y), width, height, "round,pad=0,rounding_size=0.12", fc=face, ec=edge))

    def stage(x: float, colour: str, title: str, steps: Sequence[str], repeat: str) -> None:
        """Draw a column of steps, of which the last three repeat."""
        heights = 5.3 - 1.05 * np.arange(len(steps))
        width = 3.9 if repeat else 3.2
        box(x, heights[-1] - 0.6, width, 7.1 - heights[-1], (colour, 0.12), colour)
        ax.text(x + width / 2, 6.1, title, ha="center", va="center", fontweight="bold")
        for y, step in zip(heights, steps, strict=True):
            box(x + 0.25, y - 0.32, 2.7, 0.64, "#BFE7DC" if step == "Local search" else "white", "0.2")
            ax.text(x + 1.6, y, step, ha="center", va="center", fontsize=8)
        for above, below in pairwise(heights):
            _arrow(ax, (x + 1.6, above - 0.32), (x + 1.6, below + 0.32), "0.2")
        if repeat:
            ax.plot([x + 2.95, x + 3.35, x + 3.35], heights[[-1, -1, -3]], color="0.2", linewidth=1.2)
            _arrow(ax, (x + 3.35, heights[-3]), (x + 2.95, heights[-3]), "0.2")
            ax.text(x + 3.62, heights[-2], repeat, rotation=90, ha="center", va="center", fontsize=7.5)

    loop = "Construction", "Local search", "Destruction"
    stage(0.05, BLUE, "1. rLNS", ("Empty sequence", *loop), f"{iterations} iterations")
    stage(4.75, RED, "2. Refinement", ("Recompute with LTD", *loop), f"until {patience} fail in a row")
    for x, result in (0.05, f"Best {keep} sequences"), (4.75, "Best plan"):
        _arrow(ax, (x + 1.6, 1.55), (x + 1.6, 1.04), "0.2")
        box(x + 0.25, 0.4, 2.7, 0.64, "0.92", "0.2")
        ax.text(x + 1.6, 0.72, result, ha="center", va="center", fontsize=8)
    ax.plot([3, 4.35, 4.35], [0.72, 0.72, 5.3], color="0.2", linewidth=1.2)
    _arrow(ax, (4.35, 5.3), (5, 5.3), "0.2")
    ax.text(3.7, 0.82, "each", ha="center", fontsize=7.5)
    stage(9.45, GREEN, "Local search", ("Replace location", "Optimise velocities", "Construction"), "")
    return figure


def insertion(problem: Problem, route: Trajectory, target: int, windows: Mapping[str, Trajectory]) -> Figure:
    """Draw a panel for each of the paper's windows: the first before `target` is inserted, the others after."""
    figure, axes = plt.subplots(1, len(windows), figsize=(WIDTH, 2.6), sharex=True, sharey=True)
    for panel, (ax, (title, window)) in enumerate(zip(axes, windows.items(), strict=True)):
        draw_path(ax, route, color=_PALE, label="route")
        name = r"$W_\mathrm{new}$" if panel else r"$W_\mathrm{old}$"
        draw_path(ax, window, color=BLUE if panel else RED, label=name)
        ax.plot(*np.transpose(problem.targets)[:2], ".", color="0.6")
        points, velocities, _ = window.at([0, *window.visit_times, window.duration])
        draw_arrows(ax, points, velocities)
        ax.plot(*points[[0, -1], :2].T, "o", color="black", markersize=5, label="velocity fixed")
        ax.plot(*points[1:-1, :2].T, "x", color="black", markersize=5, label="velocity optimised")
        ax.plot(*problem.targets[target][:2], "X", color=GREEN, mec="white", ms=9, zorder=5, label="new target")
        ax.set(title=title, xlabel="x (m)", aspect="equal")
    axes[0].set_ylabel("y (m)")
    keys = {line.get_label(): line for ax in axes for line in ax.lines if not line.get_label().startswith("_")}
    labels = sorted(keys, key=lambda label: keys[label].get_linestyle() == "None")
    figure.legend([keys[label] for label in labels], labels, loc="outside lower center", ncols=6, columnspacing=1.2)
    return figure


def draw_velocity(ax: Axes, trajectory: Trajectory, time: float, colour: str) -> None:
    """Draw an arrow to where one more second at this velocity would lead."""
    position, velocity, _ = (vector[:2] for vector in trajectory.at(time))
    _arrow(ax, position, position + velocity, colour, linewidth=0.9)
    ax.update_datalim([position + velocity])


def route_steps(problem: Problem, steps: Sequence[tuple[str, Sequence[int], Sequence[Trajectory]]]) -> Figure:
    """Draw a map for each step of a search, given as its name, its sequence and its legs, over the step before it."""
    rows = math.ceil(len(steps) / 3)
    figure, axes = plt.subplots(rows, 3, figsize=(WIDTH, 0.4 + 2.3 * rows), sharex=True, sharey=True, squeeze=False)
    points = np.array(problem.targets)[:, :2]
    sizes = 12 + 70 * np.array(problem.rewards) / max(problem.rewards)
    for k, (ax, (name, sequence, legs)) in enumerate(zip(axes.flat, steps, strict=False)):
        _, before, old_legs = steps[k - 1] if k else (name, sequence, ())
        for leg in old_legs:
            draw_path(ax, leg, color=_PALE)
        for leg in legs:
            draw_path(ax, leg, color=BLUE)
        old = set(before)
        new = set(sequence)
        for label, chosen, face, edge in (
            ("visited", old & new, "black", "black"),
            ("inserted", new - old, GREEN, GREEN),
            ("removed", old - new, "white", RED),
            ("skipped", set(range(len(points))) - old - new, "white", "0.6"),
        ):
            ax.scatter(*points[list(chosen)].T, sizes[list(chosen)], fc=face, ec=edge, lw=1.3, zorder=5, label=label)
        ax.plot(*problem.start[:2], "^", color="black", markersize=6, label="start")
        ax.plot(*problem.end[:2], "s", mfc="white", mec="black", markersize=6, label="end")
        result = f"reward {problem.reward_of(sequence):g} in {sum(leg.duration for leg in legs):.1f} s"
        ax.set(title=f"{k + 1}. {name}\n{result}", xlabel="x (m)", ylabel="y (m)", aspect="equal")
        ax.label_outer()
    for ax in axes.flat[len(steps) :]:
        ax.set_axis_off()
    legend = figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    for key in legend.legend_handles:
        if isinstance(key, PathCollection):
            key.set_sizes([40])
    return figure


def _arrow(ax: Axes, tail: Any, tip: Any, colour: str, linewidth: float = 1.2) -> None:
    head = {"arrowstyle": "-|>", "mutation_scale": 5 + 4 * linewidth, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tip, tail, arrowprops={"color": colour, "linewidth": linewidth, **head}, zorder=4)
