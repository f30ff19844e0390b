"""Where the zones allow a trajectory, and the shortest ways round them, seen from above."""

import threading
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from dvop_lib.model.values import Vector
from dvop_planner.constraints import visibility
from dvop_planner.model.problem import ON_THE_EDGE
from dvop_planner.model.zones import Polygon, named_zones

_HALF_GAP = 1e-3  # metres; the graph's corners stand this far from the zones, and a gap of under twice that is closed
_GRAZE = 5e-7  # metres by which a line may enter a zone: half of what the verifier allows, so that edges can be flown
_MARGIN = 1.0  # metres at which a detour passes a corner, if there is room
_MARGIN_SHARE = 0.02  # of a detour's length, which limits that margin on a small site
_FENCES = ("keep_in", "mapped_area")  # the labels of the polygons to stay in


class WayTable(NamedTuple):
    """For each two places, their shortest way over their distance. That is 1 if no zone lies between them."""

    rows: np.ndarray  # the row, and the column, of each place
    factors: np.ndarray


class Airspace:
    """The zones as one shape, `forbidden`. A fence is a zone too: a frame that has the fence as its hole.

    It remembers what it has computed, so a second search among the same zones is quicker. Threads may share it.
    """

    def __init__(
        self, keep_out: tuple[Polygon, ...], keep_in: Polygon | None, mapped_area: Polygon | None = None
    ) -> None:
        self._zones = {name: shapely.Polygon(polygon) for name, polygon in named_zones(keep_out, keep_in)}
        if mapped_area:
            self._zones["mapped_area"] = shapely.Polygon(mapped_area)
        shapes = [_frame_round(shape) if name in _FENCES else shape for name, shape in self._zones.items()]
        zones = shapely.union_all(shapes)
        grown = self._grown = _buffered(zones, _HALF_GAP)
        # This ends well inside the zones' outline, since shapely may lose a part where two outlines nearly coincide.
        with_gaps_closed = _buffered(grown, -1.02 * _HALF_GAP)
        self.forbidden = _buffered(zones, -_GRAZE) | with_gaps_closed
        shapely.prepare(self.forbidden)
        self.edges, _ = _edges_and_rings(self.forbidden)

        # Where the corners of two zones touch, a trajectory can pass through that point, but the graph has no way.
        self.knows_every_way = _parts_and_rings(self.forbidden) == _parts_and_rings(grown)

        corners, normals = _convex_corners(grown)
        sightlines = visibility.sightlines_of(corners, len(corners))
        self._graph = visibility.Graph(visibility.edge_tree(self.edges), sightlines, normals, 3 * _HALF_GAP)
        self._lock = threading.RLock()  # the graph and the prepared shape serve one thread at a time
        self._detours: dict[tuple[Vector, Vector], tuple[Vector, ...]] = {}
        self._table_rows: dict[tuple[float, float], int] = {}
        self._table = np.empty((0, 0), np.float32)

    @cached_property
    def edge_index(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.edges))

    def forbids(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        with self._lock:
            return shapely.contains_xy(self.forbidden, x, y)

    def why_unreachable(self, start: np.ndarray, points: np.ndarray, phrase: Callable[[str], str]) -> dict[int, str]:
        """Return the reason for each point to which no way leads from the start. `phrase` words a polygon's label."""
        labels = self._forbidding(points)
        phrases = {label: phrase(label) for label in set(labels.values())}
        reasons = {i: phrases[label] for i, label in labels.items()}
        is_doubtful = ~shapely.contains_xy(self._free_region(start, points), points[:, 0], points[:, 1])
        is_doubtful[list(reasons)] = False
        doubtful = np.flatnonzero(is_doubtful)
        is_cut_off = np.isinf(self.way_lengths(start, points[doubtful]))
        return reasons | dict.fromkeys(doubtful[is_cut_off].tolist(), "cut off by the zones")

    def _free_region(self, start: np.ndarray, points: np.ndarray) -> shapely.Geometry:
        """Return a region within which ways lead everywhere from the start. It is empty if that is on an edge."""
        surroundings = shapely.multipoints(np.vstack([start[:2], points[:, :2], self.edges[:, 0]])).envelope.buffer(1)
        regions = shapely.get_parts(surroundings - self._grown)
        region = shapely.multipolygons(regions[shapely.contains_xy(regions, *start[:2])]) or shapely.Polygon()
        shapely.prepare(region)
        return region

    def _forbidding(self, points: np.ndarray) -> dict[int, str]:
        """Return, for each point that is inside a zone or outside a fence, the label of the first such polygon."""
        places = shapely.points(points[:, :2])
        index = shapely.STRtree(places)
        reasons: dict[int, str] = {}
        for name, shape in self._zones.items():
            suspects = index.query(shape, predicate="intersects")
            if name in _FENCES:
                suspects = np.setdiff1d(np.arange(len(places)), suspects)
            if len(suspects):
                for i in suspects[shapely.distance(shape.boundary, places[suspects]) > ON_THE_EDGE].tolist():
                    reasons.setdefault(i, name)
        return reasons

    def way_lengths(self, source: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the length of the shortest way from the source to each point; infinity where there is none."""
        places = np.vstack([points[:, :2], source[:2]])
        lengths = np.full(len(places), np.inf)
        is_free = ~self.forbids(*places.T)
        if is_free[-1]:
            free_lengths = np.empty(is_free.sum())
            with self._lock:
                lines = self._sightlines(places[is_free])
                visibility.ways_to_places(self._graph, lines, len(free_lengths) - 1, free_lengths)
            lengths[is_free] = free_lengths
        return lengths[:-1]

    def way_table(self, points: np.ndarray, stop: Callable[[int], bool] = lambda _: False) -> WayTable:
        """Return the table of points that all have a way to one another. Rows of the last table are used again.

        It is filled point by point, until `stop` is true of the number done. The table then has only those points.
        """
        places = list(map(tuple, points[:, :2].tolist()))
        with self._lock:
            if not self._table_rows.keys() >= set(places):
                self._extend_table(places, stop)
            rows = [self._table_rows[place] for place in takewhile(self._table_rows.__contains__, places)]
            return WayTable(np.array(rows, np.int64), self._table)

    def _extend_table(self, wanted: list[tuple[float, float]], stop: Callable[[int], bool]) -> None:
        """Keep the rows of the wanted places, and add a row for each of the others."""
        kept = [place for place in dict.fromkeys(wanted) if place in self._table_rows]
        rows = {place: row for row, place in enumerate(kept)}
        lines = self._sightlines(np.array(list(dict.fromkeys([*kept, *wanted]))))
        table = np.zeros((len(lines.places), len(lines.places)), np.float32)
        old_rows = np.array([self._table_rows[place] for place in kept], int)
        table[: len(kept), : len(kept)] = self._table[np.ix_(old_rows, old_rows)]

        for done, place in enumerate(wanted):
            if place in rows:
                continue
            if stop(done):
                break
            row = rows[place] = len(rows)
            lengths = np.empty(row)
            visibility.ways_to_places(self._graph, lines, row, lengths)
            distances = np.hypot(*(lines.places[:row] - place).T)
            table[row, :row] = table[:row, row] = lengths / distances
            table[row, row] = 1
        self._table_rows = rows
        self._table = table

    def detour(self, begin: Vector, end: Vector) -> tuple[Vector, ...]:
        """Return the corners by which the line between two points goes round the zones. It climbs evenly."""
        if (begin, end) not in self._detours:
            self._detours[begin, end] = self._corners_between(begin, end) if self.blocks([begin, end]) else ()
        return self._detours[begin, end]

    def blocks(self, line: ArrayLike) -> bool:
        """Tell whether a line through these points, of which the first is outside the zones, enters one."""
        points = np.asarray(line, float)[:, :2].tolist()
        segments = ((x, y, next_x - x, next_y - y) for (x, y), (next_x, next_y) in pairwise(points))
        return any(visibility.is_blocked(self._graph.obstacles, *segment) for segment in segments)

    def _corners_between(self, begin: Vector, end: Vector) -> tuple[Vector, ...]:
        count = len(self._graph.normals)
        predecessors = np.empty(count, np.int64)
        with self._lock:
            ends = self._sightlines(np.array([begin, end]))
            corner = visibility.ways_to_corners(self._graph, ends, 0, 1, np.full(count, np.inf), predecessors)
        corners: list[int] = []
        while corner >= 0:
            corners.insert(0, corner)
            corner = predecessors[corner]

        line = self._with_margin(begin, corners, end)
        travelled = np.cumsum(_segment_lengths(line))
        heights = np.interp(travelled[:-1], [0, travelled[-1]], [begin[2], end[2]])
        return tuple(map(tuple, np.column_stack([line[1:-1], heights]).tolist()))

    def _with_margin(self, begin: Vector, corners: list[int], end: Vector) -> np.ndarray:
        """Return the line with its corners moved outwards, by the margin or else by half of the room at most."""
        before, after = self._graph.normals[corners].transpose(1, 0, 2)
        outwards = (before + after) / (1 + np.vecdot(before, after))[:, None]  # which leads 1 m from both edges

        def line(margin: float) -> np.ndarray:
            return np.vstack([begin[:2], self._graph.corners.places[corners] + margin * outwards, end[:2]])

        margin = min(_MARGIN, _MARGIN_SHARE * _segment_lengths(line(0)).sum())
        while margin > _HALF_GAP / 100:
            if not self.blocks(line(margin)) and not self.blocks(line(2 * margin)):
                return line(margin)
            margin /= 2
        return line(0)

    def _sightlines(self, places: np.ndarray) -> visibility.Sightlines:
        return visibility.sightlines_of(places, len(self._graph.normals))


def _edges_and_rings(shape: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Return the two ends of each edge, with the shape on its left, and the number of its outline or hole."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    corners, numbers = shapely.get_coordinates(rings, return_index=True)
    is_edge = numbers[:-1] == numbers[1:]
    return np.stack([corners[:-1], corners[1:]], axis=1)[is_edge], numbers[1:][is_edge]


def _parts_and_rings(shape: shapely.Geometry) -> tuple[int, int]:
    parts = shapely.get_parts(shape)
    return len(parts), len(shapely.get_rings(parts))


def _frame_round(fence: shapely.Polygon) -> shapely.Polygon:
    return shapely.Polygon(_buffered(fence.envelope, fence.length).exterior, [fence.exterior])


def _buffered(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    return shape.buffer(distance, join_style="mitre", mitre_limit=2)


def _convex_corners(shape: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners, and for each the outward unit normals of the edge before it and of the edge after it."""
    edges, rings = _edges_and_rings(shape)
    dx, dy = (edges[:, 1] - edges[:, 0]).T
    after = np.column_stack([dy, -dx]) / np.hypot(dx, dy)[:, None]
    previous = np.arange(len(edges)) - 1
    begins_ring = np.diff(rings, prepend=-1) > 0
    previous[begins_ring] += np.bincount(rings)  # the edge before a ring's first is its last
    before = after[previous]
    turns_left = before[:, 0] * after[:, 1] > before[:, 1] * after[:, 0]
    return edges[turns_left, 0], np.stack([before, after], axis=1)[turns_left]


def _segment_lengths(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(points, axis=0), axis=1)
