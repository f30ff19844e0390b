"""The drawings of the notebooks on bounds and exact search. They solve nothing: every trajectory is passed in."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.model.problem import Problem
from dvop_planner.reports.pictures.plots import plot_trajectory
from experiments.reporting.diagrams import draw_path, draw_targets
from experiments.reporting.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH


def primitives(
    problem: Problem, trajectories: Iterable[Trajectory], sequence: Sequence[int], best: Trajectory
) -> Figure:
    """Draw every primitive as a thin line under the solution, each with its own scale of speed."""
    figure, ax = plt.subplots(figsize=(WIDTH, 3.7))
    speed = problem.vehicle.max_speed
    shades = ListedColormap(plt.get_cmap("RdPu_r")(np.linspace(0.05, 0.72, 256)))
    for trajectory in trajectories:
        positions, velocities, _ = trajectory.at(np.linspace(0, trajectory.duration, 50))
        lines = LineCollection(
            list(np.stack([positions[:-1, :2], positions[1:, :2]], axis=1)),
            array=np.linalg.norm(velocities[:-1] + velocities[1:], axis=1) / 2,
            cmap=shades,
            norm=Normalize(0, speed),
            linewidths=0.5,
        )
        ax.add_collection(lines)
    plot_trajectory(best, ax, max_speed=speed, colorbar=False)
    figure.colorbar(ax.collections[-1], ax=ax, label="speed of the solution (m/s)", pad=0.02, aspect=30)
    figure.colorbar(lines, ax=ax, label="speed of the primitives (m/s)", pad=0.02, aspect=30)
    draw_targets(ax, problem, sequence)
    return figure


def subtour(
    problem: Problem, sequence: Sequence[int], solutions: Mapping[str, Sequence[tuple[int, int, int | None]]]
) -> Figure:
    """Draw a map for each choice of triplets that continues `sequence`. Legs off the chain to the end are red."""
    figure, axes = plt.subplots(1, len(solutions), figsize=(WIDTH, 3.2), sharex=True, sharey=True)
    for ax, (title, triplets) in zip(axes, solutions.items(), strict=True):
        following = {j: i for j, i, _ in triplets} | {i: k for _, i, k in triplets}
        chain = [sequence[-1]]
        while (target := following[chain[-1]]) is not None:
            chain.append(target)
        for tail, tip in following.items():
            ends = problem.targets[tail], problem.end if tip is None else problem.targets[tip]
            _leg(ax, *ends, BLUE if tail in chain else RED)
        for ends in pairwise(problem.waypoints(sequence)[:-1]):
            _leg(ax, *ends, GREY)
        visited = sorted({*sequence, *following})
        draw_targets(ax, problem, visited)
        ax.set(title=f"{title}: reward {problem.reward_of(visited):g}", adjustable="box")
        ax.label_outer()
    keys = {"sequence $S$": GREY, "chain": BLUE, "subtour": RED}
    figure.legend([Line2D([], [], color=colour) for colour in keys.values()], keys, loc="outside lower center", ncols=3)
    return figure


def tree(bounds: Mapping[tuple[int, ...], float], best: tuple[int, ...]) -> Figure:
    """Draw the search tree, each node as its last target above its bound on the reward. The way to `best` is blue."""
    figure, ax = plt.subplots(figsize=(WIDTH, 3.2))
    places: dict[tuple[int, ...], tuple[float, int]] = {}
    leaves = iter(range(len(bounds)))

    def place(node: tuple[int, ...]) -> float:
        """Place a node midway above its children, or a leaf in the next free column, and return its x."""
        children = [place(child) for child in sorted(bounds) if child[:-1] == node]
        x = float(np.mean(children)) if children else next(leaves)
        places[node] = x, len(node)
        return x

    place(())
    for node, bound in bounds.items():
        colour = BLUE if node == best[: len(node)] else "0.55"
        ax.plot(*zip(places[node[:-1]], places[node], strict=True), color=colour, linewidth=1)
        box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": colour}
        ax.text(*places[node], f"{node[-1]}\n≤{bound:g}", fontsize=7, ha="center", va="center", bbox=box)
    ax.plot(*places[()], "^", color="black", markersize=8)
    depth = max(map(len, bounds))
    ax.set(xticks=[], yticks=range(depth + 1), ylim=(depth + 0.6, -0.3), ylabel="targets in the sequence")
    ax.spines["bottom"].set_visible(False)
    return figure


def shares(problem: Problem, sequence: Sequence[int], trajectory: Trajectory, bounds: Sequence[float]) -> Figure:
    """Draw a trajectory cut at half the time between its targets, and each part's time beside its lower bound."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 2.7), width_ratios=(3, 2))
    cuts = [0, *(trajectory.visit_times[:-1] + trajectory.visit_times[1:]) / 2, trajectory.duration]
    colours = [(BLUE, ORANGE, GREEN, PURPLE)[i % 4] for i in range(len(sequence))]
    for (begin, end), colour in zip(pairwise(cuts), colours, strict=True):
        draw_path(left, trajectory, begin, end, color=colour, linewidth=3, solid_capstyle="butt")
    draw_targets(left, problem, sequence)
    left.set_adjustable("box")
    names = list(map(str, sequence))
    right.bar(names, np.diff(cuts), color=colours)
    right.plot(names, bounds, "_", color="black", markersize=24, markeredgewidth=2, label="lower bound")
    right.set(xlabel="target", ylabel="share of the flight (s)")
    right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), markerscale=0.6)
    return figure


def _leg(ax: Axes, tail: Any, tip: Any, colour: str) -> None:
    """Draw an arrow that stops short of the markers at its ends."""
    arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 6, "shrinkB": 6, "linewidth": 1.4}
    ax.annotate("", tip[:2], tail[:2], arrowprops=arrow)
