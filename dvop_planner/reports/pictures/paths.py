"""Draw a trajectory on a map: coloured by speed, or as one of several sorties."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.reports.pictures.overlays import Arrowhead
from dvop_planner.reports.pictures.style import Layer, sortie_colour
from dvop_planner.reports.pictures.views import View

_MOST_ARROWS = 40


def plot_path(ax: Axes, view: View, trajectory: Trajectory, max_speed: float, colorbar: bool, arrows: bool) -> None:
    positions, velocities, _ = trajectory.at(dense_times(trajectory))
    points = view.of(positions)
    speeds = np.linalg.norm(velocities, axis=1)
    width = 2.2 if len(trajectory.visit_steps) < 200 else 1
    ax.plot(*points.T, color="0.25", linewidth=1.5 * width, zorder=Layer.OUTLINE)  # since full speed is pale
    segments = np.stack([points[:-1], points[1:]], axis=1)
    collection_type = Line3DCollection if view.is_3d else LineCollection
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
        ax.figure.colorbar(path, ax=ax, label="speed (m/s)", shrink=0.7, pad=0.1 if view.is_3d else 0.03)


def plot_numbered_sortie(ax: Any, view: View, trajectory: Trajectory, number: int, count: int) -> None:
    """Draw the path in its sortie's colour, and its number where it is far from the start and from its targets."""
    colour = sortie_colour(number)
    positions, _, _ = trajectory.at(dense_times(trajectory))
    points = view.of(positions)
    ax.plot(*points.T, color=colour, linewidth=1.6, zorder=Layer.PATH, label=f"flight {number}")
    for arrowhead in _arrowheads(points, colour, _MOST_ARROWS // count):
        ax.add_artist(arrowhead)

    visits, _, _ = trajectory.at([0, *trajectory.visit_times])
    sample = points[:: len(points) // 300 + 1]
    distances = np.linalg.norm(sample[:, None] - view.of(visits), axis=-1)
    place = sample[np.argmax(distances[:, 0] ** 2 * distances.min(axis=1))]
    style = {"color": "white", "ha": "center", "va": "center", "fontsize": 8, "fontweight": "bold"}
    badge = {"boxstyle": "circle,pad=0.25", "facecolor": colour, "edgecolor": "white"}
    ax.text(*place, str(number), bbox=badge, zorder=Layer.NUMBERS, **style)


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


def dense_times(trajectory: Trajectory) -> np.ndarray:
    """Return times that are dense enough for smooth curves, with the edge of every step, where the speed peaks."""
    evenly = np.linspace(0, trajectory.duration, 600)
    return np.sort(np.concatenate([evenly, trajectory.step_times[1:]]))
