"""Our first guesses for VT-MPC: a position for each node. None knows the vehicle, or chooses among the targets."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dvop_planner.model.problem import Problem


def circle(problem: Problem, steps: int, turns: int) -> np.ndarray:
    """Follow the level circle through the start, round the rewards' centroid. A positive turn is anticlockwise."""
    points = problem.waypoints()
    centre = np.average(points[1:-1], axis=0, weights=problem.rewards)
    east, north, _ = points[0] - centre
    angles = np.arctan2(north, east) + np.linspace(0, 2 * np.pi * turns, steps + 1)
    offsets = np.hypot(east, north) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.column_stack([centre[:2] + offsets, np.full(steps + 1, points[0, 2])])


def tour(problem: Problem, steps: int) -> np.ndarray:
    """Follow the nearest-neighbour tour through all targets in straight lines, with each corner at its nearest node."""
    start, *left, end = problem.waypoints()
    corners = [start]
    while left:
        nearest = np.linalg.norm(left - corners[-1], axis=1).argmin()
        corners.append(left.pop(nearest))
    corners.append(end)
    distances = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    nodes = np.round(steps * distances / distances[-1])
    return np.column_stack([np.interp(np.arange(steps + 1), nodes, axis) for axis in np.transpose(corners)])


OUR_GUESSES: dict[str, Callable[[Problem, int], np.ndarray]] = {
    "clockwise": partial(circle, turns=-1),
    "anticlockwise": partial(circle, turns=1),
    "tour": tour,
}
