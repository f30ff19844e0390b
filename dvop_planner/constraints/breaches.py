"""Find where a trajectory enters a zone or strays from its line, and where a via-point would pull it back."""

import numpy as np
import shapely

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.constraints.airspace import Airspace
from dvop_planner.model.geometry import chords, distance_to_segment, nearest_on_segment

_PULL = 0.9  # of the room between the line and what limits the trajectory, at which a via-point goes
_SAMPLING_ERROR = 2e-3  # of the allowed deviation: how far the trajectory may bulge between two samples
_LEAST_SAMPLING_ERROR = 1e-5  # metres, which bounds the number of samples
_PROBES = np.arange(1, 8) / 8  # of the time between two crossings of an edge, at which the depth is measured


class Rules:
    """What a trajectory must keep to, seen from above. Either of the two may be missing."""

    def __init__(self, airspace: Airspace | None, max_deviation: float | None) -> None:
        self._airspace = airspace
        self._max_deviation = max_deviation
        self._edges = airspace.edges if airspace else np.empty((0, 2, 2))

    def via_points_for(self, trajectory: Trajectory, lines: np.ndarray) -> dict[int, np.ndarray]:
        """Return a via-point for each leg that breaks a rule. `lines` has, for each leg, the two ends of its line."""
        times, excesses = map(
            np.concatenate, zip(self._inside_zones(trajectory), self._astray(trajectory, lines), strict=True)
        )
        worst_times = {}
        for sample in np.argsort(excesses):
            worst_times[int(np.searchsorted(trajectory.visit_times, times[sample]))] = times[sample]
        return {leg: self._pulled_in(trajectory.at(time)[0], lines[leg]) for leg, time in sorted(worst_times.items())}

    def _inside_zones(self, trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
        """Return some times of each stay in a zone, however short, and the depth at those."""
        if not self._airspace:
            return np.empty(0), np.empty(0)
        cuts = np.unique(
            [0, trajectory.duration, *trajectory.visit_times, *_crossing_times(trajectory, self._airspace)]
        )
        times = (cuts[:-1, None] + np.diff(cuts)[:, None] * _PROBES).ravel()
        x, y, _ = trajectory.at(times)[0].T
        inside = self._airspace.forbids(x, y)
        points = shapely.points(x[inside], y[inside])
        _, depths = self._airspace.edge_index.query_nearest(points, return_distance=True, all_matches=False)
        return times[inside], depths

    def _astray(self, trajectory: Trajectory, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, for each leg that may be too far from its line, when it is farthest and by how much."""
        if self._max_deviation is None:
            return np.empty(0), np.empty(0)
        error = max(_SAMPLING_ERROR * self._max_deviation, _LEAST_SAMPLING_ERROR)
        times, steps = chords(trajectory, error)
        legs = np.searchsorted(trajectory.visit_steps, steps, side="right")

        places = trajectory.at(times)[0][:, :2]
        excesses = distance_to_segment(places, lines[legs, 0], lines[legs, 1]) + error - self._max_deviation
        by_leg_and_excess = np.lexsort((-excesses, legs))
        worst = by_leg_and_excess[np.unique(legs, return_index=True)[1]]
        worst = worst[excesses[worst] > 0]
        return times[worst], excesses[worst]

    def _pulled_in(self, position: np.ndarray, line: np.ndarray) -> np.ndarray:
        """Move the position towards the line, until it is short of the first zone on that way, and of the limit."""
        foot = nearest_on_segment(position[:2], *line)
        outwards = position[:2] - foot
        corners, along = self._edges[:, 0] - foot, self._edges[:, 1] - self._edges[:, 0]
        with np.errstate(all="ignore"):
            to_edges = _cross(corners, along) / _cross(outwards, along)
            on_edges = _cross(corners, outwards) / _cross(outwards, along)
        room = to_edges[(to_edges >= 0) & (on_edges >= 0) & (on_edges <= 1)].min(initial=1)
        if self._max_deviation is not None and outwards.any():
            room = min(room, self._max_deviation / np.linalg.norm(outwards))
        return np.append(foot + _PULL * room * outwards, position[2])


def _crossing_times(trajectory: Trajectory, airspace: Airspace) -> np.ndarray:
    """Return when the trajectory crosses the line of a near edge. A step is a parabola, so these solve a quadratic."""
    durations = np.array(trajectory.durations)
    begins = trajectory.step_times[:-1]
    p, v, _ = (state[:, :2] for state in trajectory.at(begins))
    a = np.reshape(trajectory.accelerations, (-1, 3))[:, :2]
    dt = durations[:, None]
    control_points = np.stack([p, p + v * dt / 2, p + v * dt + a * dt**2 / 2])
    boxes = shapely.box(*control_points.min(axis=0).T, *control_points.max(axis=0).T)
    step, edge = airspace.edge_index.query(boxes)

    corners, others = airspace.edges[edge].transpose(1, 0, 2)
    normals = (others - corners)[:, ::-1] * [1, -1]
    square = np.vecdot(normals, a[step] / 2)
    linear = np.vecdot(normals, v[step])
    constant = np.vecdot(normals, p[step] - corners)
    with np.errstate(all="ignore"):
        q = -(linear + np.copysign(np.sqrt(linear**2 - 4 * square * constant), linear)) / 2
        roots = np.stack([q / square, constant / q])
    return (begins[step] + roots)[(roots >= 0) & (roots <= durations[step])]


def _cross(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]
