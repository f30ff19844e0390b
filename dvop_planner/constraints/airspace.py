"""Where the zones allow flight, and the shortest ways round them, seen from above.

A shortest way turns only at convex corners of the zones, and touches each tangentially. So it is a shortest path in
the *visibility graph*, which joins the corners that see each other along such a tangent.
"""

import threading
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import shortest_path

from dvop_lib.model.values import Vector
from dvop_planner.model.problem import ON_THE_EDGE
from dvop_planner.model.zones import Polygon, named_zones

_HALF_GAP = 1e-3  # metres; the graph's corners stand this far from the zones, and a gap of under twice that is closed
_GRAZE = 5e-7  # metres by which a line may enter a zone: half of what the verifier allows, so that edges can be flown
_MARGIN = 1.0  # metres at which a detour passes a corner, if there is room
_MARGIN_SHARE = 0.02  # of a detour's length, which limits that margin on a small site
_SEGMENTS_AT_ONCE = 100_000


class Airspace:
    """The zones as one shape, `forbidden`. A fence is a zone too: a frame that has the fence as its hole."""

    def __init__(self, keep_out: tuple[Polygon, ...], keep_in: Polygon | None) -> None:
        self._zones = {name: shapely.Polygon(polygon) for name, polygon in named_zones(keep_out, keep_in)}
        shapes = [_frame_round(shape) if name == "keep_in" else shape for name, shape in self._zones.items()]
        zones = shapely.union_all(shapes)
        grown = _buffered(zones, _HALF_GAP)
        # This ends well inside the zones' outline, since shapely may lose a part where two outlines nearly coincide.
        with_gaps_closed = _buffered(grown, -1.02 * _HALF_GAP)
        self.forbidden = _buffered(zones, -_GRAZE) | with_gaps_closed
        shapely.prepare(self.forbidden)
        self._lock = threading.Lock()  # a prepared shape serves one thread at a time
        self._corners, self._normals = _convex_corners(grown)
        self._sights: dict[tuple[float, float], tuple[np.ndarray, np.ndarray]] = {}
        self._detours: dict[tuple[Vector, Vector], tuple[Vector, ...]] = {}

    def forbids(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        with self._lock:
            return shapely.contains_xy(self.forbidden, x, y)

    def why_unreachable(self, start: ArrayLike, points: np.ndarray) -> dict[int, str]:
        """Return, for each point to which no way leads from the start, a phrase such as "inside keep_out[0]"."""
        places = shapely.points(points[:, :2])
        reasons: dict[int, str] = {}
        for name, shape in self._zones.items():
            is_inside = shapely.intersects(shape, places)
            suspects = np.flatnonzero(~is_inside if name == "keep_in" else is_inside)
            for i in suspects[shapely.distance(shape.boundary, places[suspects]) > ON_THE_EDGE].tolist():
                reasons.setdefault(i, "outside keep_in" if name == "keep_in" else f"inside {name}")
        others = np.setdiff1d(np.arange(len(points)), list(reasons))
        is_cut_off = np.isinf(self.way_lengths(np.asarray(start), points[others]))
        return reasons | dict.fromkeys(others[is_cut_off].tolist(), "cut off by the zones")

    def way_lengths(self, source: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the length of the shortest way from the source to each point; infinity where there is none."""
        lengths = np.linalg.norm(points[:, :2] - source[:2], axis=1)
        hidden = np.flatnonzero(self._is_blocked(source[:2], points[:, :2]))
        if len(hidden):
            to_corners = self._ways_to_corners(source)
            for i in hidden:
                seen, distances = self._sight(points[i])
                lengths[i] = (to_corners[seen] + distances).min(initial=np.inf)
        return lengths

    def way_table(self, points: np.ndarray) -> np.ndarray:
        """Return the length of the shortest way between each two points."""
        to_corners = np.array([self._ways_to_corners(point) for point in points])
        table = np.zeros((len(points), len(points)))
        for i, point in enumerate(points):
            table[i, :i] = np.linalg.norm(points[:i, :2] - point[:2], axis=1)
            hidden = np.flatnonzero(self._is_blocked(point[:2], points[:i, :2]))
            seen, distances = self._sight(point)
            table[i, hidden] = (to_corners[np.ix_(hidden, seen)] + distances).min(axis=1, initial=np.inf)
        return table + table.T

    def detour(self, begin: Vector, end: Vector) -> tuple[Vector, ...]:
        """Return the corners by which the line between two points goes round the zones. It climbs evenly."""
        if (begin, end) not in self._detours:
            corners = np.empty((0, 2))
            if self._is_blocked(np.array(begin[:2]), np.array([end[:2]]))[0]:
                corners = self._with_margin(begin, self._corners_between(begin, end), end)
            travelled = np.cumsum(_segment_lengths(np.vstack([begin[:2], corners, end[:2]])))
            heights = np.interp(travelled[:-1], [0, travelled[-1]], [begin[2], end[2]])
            self._detours[begin, end] = tuple(map(tuple, np.column_stack([corners, heights]).tolist()))
        return self._detours[begin, end]

    def _corners_between(self, begin: Vector, end: Vector) -> list[int]:
        lengths, predecessors = self._graph
        firsts, to_firsts = self._sight(begin)
        lasts, from_lasts = self._sight(end)
        totals = to_firsts[:, None] + lengths[np.ix_(firsts, lasts)] + from_lasts
        row, column = np.unravel_index(totals.argmin(), totals.shape)
        corners = [lasts[column]]
        while corners[-1] != firsts[row]:
            corners.append(predecessors[firsts[row], corners[-1]])
        return corners[::-1]

    def _with_margin(self, begin: Vector, corners: list[int], end: Vector) -> np.ndarray:
        """Move the corners outwards, by the margin or else by no more than half of the room that there is."""
        before, after = self._normals[:, corners]
        outwards = (before + after) / (1 + np.vecdot(before, after))[:, None]  # which leads 1 m from both edges

        def line(margin: float) -> np.ndarray:
            return np.vstack([begin[:2], self._corners[corners] + margin * outwards, end[:2]])

        def is_clear(margin: float) -> bool:
            points = line(margin)
            return not self._is_blocked(points[:-1], points[1:]).any()

        margin = min(_MARGIN, _MARGIN_SHARE * _segment_lengths(line(0)).sum())
        while margin > _HALF_GAP / 100:
            if is_clear(margin) and is_clear(2 * margin):
                return line(margin)[1:-1]
            margin /= 2
        return line(0)[1:-1]

    @cached_property
    def _graph(self) -> tuple[np.ndarray, np.ndarray]:
        """The length of the shortest way between each two corners, and the last corner but one on it."""
        corners = self._corners
        is_tangent = np.array([self._is_tangent_from(corner) for corner in corners]).reshape(len(corners), len(corners))
        i, j = np.nonzero(np.triu(is_tangent & is_tangent.T, 1))
        is_clear = ~self._is_blocked(corners[i], corners[j])
        i, j = i[is_clear], j[is_clear]
        edges = np.zeros(is_tangent.shape)
        edges[i, j] = np.linalg.norm(corners[i] - corners[j], axis=1)
        return shortest_path(edges, method="D", directed=False, return_predecessors=True)

    def _ways_to_corners(self, point: np.ndarray) -> np.ndarray:
        seen, distances = self._sight(point)
        if not len(seen):
            return np.full(len(self._corners), np.inf)
        lengths, _ = self._graph
        return (distances[:, None] + lengths[seen]).min(axis=0)

    def _sight(self, point: Vector | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the corners that the point sees along a tangent, and their distances."""
        key = point[0], point[1]
        if key not in self._sights:
            place = np.array(key)
            tangents = np.flatnonzero(self._is_tangent_from(place))
            seen = tangents[~self._is_blocked(place, self._corners[tangents])]
            self._sights[key] = seen, np.linalg.norm(self._corners[seen] - place, axis=1)
        return self._sights[key]

    def _is_tangent_from(self, place: np.ndarray) -> np.ndarray:
        """Tell for each corner whether the place is in front of one of its two edges, and behind the other."""
        in_front = np.vecdot(place - self._corners, self._normals)
        return (in_front.max(axis=0) >= -3 * _HALF_GAP) & (in_front.min(axis=0) <= 3 * _HALF_GAP)

    def _is_blocked(self, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        segments = np.stack(np.broadcast_arrays(begins, ends), axis=1)
        batches = np.array_split(segments, 1 + len(segments) // _SEGMENTS_AT_ONCE)
        with self._lock:
            return np.concatenate([shapely.intersects(self.forbidden, shapely.linestrings(each)) for each in batches])


def rings_of(shape: shapely.Geometry) -> list[np.ndarray]:
    """Return the corners of each outline and hole, with the first repeated, and with the shape on their left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    return [shapely.get_coordinates(ring) for ring in rings]


def _frame_round(fence: shapely.Polygon) -> shapely.Polygon:
    return shapely.Polygon(_buffered(fence.envelope, fence.length).exterior, [fence.exterior])


def _buffered(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    return shape.buffer(distance, join_style="mitre", mitre_limit=2)


def _convex_corners(shape: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners; and the outward unit normals of the edges before them, and of those after them."""
    corners, normals = [np.empty((0, 2))], [np.empty((2, 0, 2))]
    for ring in rings_of(shape):
        dx, dy = np.diff(ring, axis=0).T
        after = np.column_stack([dy, -dx]) / np.hypot(dx, dy)[:, None]
        before = np.roll(after, 1, axis=0)
        turns_left = before[:, 0] * after[:, 1] > before[:, 1] * after[:, 0]
        corners.append(ring[:-1][turns_left])
        normals.append(np.stack([before, after])[:, turns_left])
    return np.concatenate(corners), np.concatenate(normals, axis=1)


def _segment_lengths(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(points, axis=0), axis=1)
