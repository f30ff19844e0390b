"""Geometry that the solvers and the reports share. The verifier has its own, so that it trusts nothing of theirs."""

from typing import NamedTuple

import numpy as np

from dvop_lib.model.trajectory import Trajectory


class Chords(NamedTuple):
    """Straight lines that follow a trajectory. The first begins at time 0, and each other where the last one ends."""

    end_times: np.ndarray
    steps: np.ndarray  # the step of the trajectory that each chord lies in


def nearest_on_segment(points: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the point of each segment that is nearest to each of `points`.

    The last axis of every argument holds the coordinates, and the other axes broadcast. A segment may have no length.
    """
    along = ends - begins
    shares = np.vecdot(points - begins, along) / np.maximum(np.vecdot(along, along), 1e-300)
    return begins + shares.clip(0, 1)[..., None] * along


def distance_to_segment(points: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points - nearest_on_segment(points, begins, ends), axis=-1)


def chords(trajectory: Trajectory, bulge: float) -> Chords:
    """Cut each step into equal chords from which the trajectory, seen from above, strays by under `bulge` metres."""
    durations = np.array(trajectory.durations)
    ax, ay, _ = np.reshape(trajectory.accelerations, (-1, 3)).T
    counts = 1 + (durations * np.sqrt(np.hypot(ax, ay) / (8 * bulge))).astype(int)  # an arc bulges by a·t²/8
    steps = np.repeat(np.arange(len(durations)), counts)
    return Chords(np.cumsum((durations / counts)[steps]), steps)
