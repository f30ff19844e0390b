"""Shortest ways among polygons, by Dijkstra's method on a visibility graph that is built only as far as it is needed.

A shortest way turns only at convex corners, and touches each tangentially. So every place begins with a list of the
corners to which its line is tangent. Whether a polygon blocks such a line is tested only when it would shorten a way,
and the answer is remembered.
"""

import heapq
from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import internal, kernel, leaf

_BOX_MARGIN = 1e-6  # metres, so that rounding hides no edge
_NO_GAIN = 1e-6  # metres; a way that is shorter by less may only seem so by rounding
_USUAL_DETOUR = 1.4
_UNLISTED = -1


class EdgeTree(NamedTuple):
    """A binary tree of boxes, whose leaves are edges. Node 1 is the root, and node n has the children 2n and 2n + 1."""

    edges: np.ndarray  # the two ends of each; NaN pads their number to a power of two
    lows: np.ndarray  # the south-west corner of each node's box
    highs: np.ndarray


class Sightlines(NamedTuple):
    """The corners that each of some places may see. A corner leaves a place's list once it is found to be hidden."""

    places: np.ndarray
    corners: np.ndarray  # a row for each place, of which the first `counts` entries are its list
    counts: np.ndarray
    is_clear: np.ndarray  # for each place and corner, whether their line has been tested, and is clear


class Graph(NamedTuple):
    obstacles: EdgeTree
    corners: Sightlines  # of the convex corners to one another
    normals: np.ndarray  # for each corner, the outward unit normals of its two edges
    tolerance: float  # metres by which a line may miss being tangent


def edge_tree(edges: np.ndarray) -> EdgeTree:
    """Halve the edges again and again, by x and by y in turn, so that those of a node lie close together."""
    depth = max(len(edges) - 1, 0).bit_length()
    leaves = np.full((2**depth, 2, 2), np.nan)
    leaves[: len(edges)] = edges
    for level in range(depth):
        groups = leaves.reshape(2**level, -1, 2, 2)
        order = groups[..., level % 2].sum(axis=2).argsort(axis=1)
        leaves = np.take_along_axis(groups, order[..., None, None], axis=1).reshape(-1, 2, 2)

    lows = np.empty((2 * len(leaves), 2))
    highs = np.empty_like(lows)
    lows[len(leaves) :] = leaves.min(axis=1) - _BOX_MARGIN
    highs[len(leaves) :] = leaves.max(axis=1) + _BOX_MARGIN
    for level in reversed(range(depth)):
        first = 2**level
        children = slice(2 * first, 4 * first)
        lows[first : 2 * first] = np.fmin.reduce(lows[children].reshape(-1, 2, 2), axis=1)
        highs[first : 2 * first] = np.fmax.reduce(highs[children].reshape(-1, 2, 2), axis=1)
    return EdgeTree(leaves, lows, highs)


def sightlines_of(places: np.ndarray, corner_count: int) -> Sightlines:
    return Sightlines(
        places=np.array(places[:, :2], float, order="C"),
        corners=np.empty((len(places), corner_count), np.uint16),
        counts=np.full(len(places), _UNLISTED),
        is_clear=np.zeros((len(places), corner_count), bool),
    )


@internal(_nrt=False, forceinline=True)
def _meets_box(tree: EdgeTree, node: int, x: float, y: float, dx: float, dy: float) -> bool:
    """Tell whether the segment from (x, y) along (dx, dy) meets the node's box. No segment meets a box of NaN."""
    half_width = (tree.highs[node, 0] - tree.lows[node, 0]) / 2
    half_height = (tree.highs[node, 1] - tree.lows[node, 1]) / 2
    east = tree.lows[node, 0] - x + half_width - dx / 2  # from the segment's middle to the box's
    north = tree.lows[node, 1] - y + half_height - dy / 2
    overlaps = (abs(east) <= half_width + abs(dx) / 2) & (abs(north) <= half_height + abs(dy) / 2)
    return overlaps & (abs(dx * north - dy * east) <= abs(dx) * half_height + abs(dy) * half_width)


@internal(_nrt=False, forceinline=True)
def _meets_edge(tree: EdgeTree, edge: int, x: float, y: float, dx: float, dy: float) -> bool:
    """Two segments meet if neither has both ends on one side of the other."""
    px, py = tree.edges[edge, 0, 0] - x, tree.edges[edge, 0, 1] - y
    qx, qy = tree.edges[edge, 1, 0] - x, tree.edges[edge, 1, 1] - y
    ex, ey = qx - px, qy - py
    edge_straddles = (dx * py - dy * px) * (dx * qy - dy * qx) <= 0
    segment_straddles = (ex * py - ey * px) * (ex * (py - dy) - ey * (px - dx)) <= 0
    return edge_straddles & segment_straddles


@leaf
def is_blocked(tree: EdgeTree, x: float, y: float, dx: float, dy: float) -> bool:
    """Tell whether the segment from (x, y) along (dx, dy) meets any edge."""
    node = 1
    while True:
        if _meets_box(tree, node, x, y, dx, dy):
            if node < len(tree.edges):
                node *= 2
                continue
            if _meets_edge(tree, node - len(tree.edges), x, y, dx, dy):
                return True
        while node % 2:  # a second child completes its parent
            node //= 2
        if node == 0:
            return False
        node += 1


@internal(_nrt=False, forceinline=True)
def _is_tangent(graph: Graph, corner: int, x: float, y: float) -> bool:
    """Tell whether (x, y) is in front of one of the corner's two edges, and behind the other."""
    dx, dy = x - graph.corners.places[corner, 0], y - graph.corners.places[corner, 1]
    one = dx * graph.normals[corner, 0, 0] + dy * graph.normals[corner, 0, 1]
    other = dx * graph.normals[corner, 1, 0] + dy * graph.normals[corner, 1, 1]
    return (max(one, other) >= -graph.tolerance) & (min(one, other) <= graph.tolerance)


@internal(_nrt=False)
def _list_tangents(graph: Graph, lines: Sightlines, place: int, is_corner: bool) -> None:
    """Make the place's list. A line between two corners must be tangent at both."""
    corners = graph.corners.places
    count = 0
    for corner in range(len(corners)):
        is_tangent = _is_tangent(graph, corner, lines.places[place, 0], lines.places[place, 1])
        if is_corner:
            is_tangent &= _is_tangent(graph, place, corners[corner, 0], corners[corner, 1])
        lines.corners[place, count] = corner
        count += is_tangent
    lines.counts[place] = count


@internal(_nrt=False, forceinline=True)
def _length(graph: Graph, lines: Sightlines, place: int, corner: int) -> float:
    dx = graph.corners.places[corner, 0] - lines.places[place, 0]
    dy = graph.corners.places[corner, 1] - lines.places[place, 1]
    return np.sqrt(dx * dx + dy * dy)


@internal(_nrt=False, forceinline=True)
def _is_nearer(graph: Graph, lines: Sightlines, place: int, corner: int, length: float) -> bool:
    """Tell whether the line from the place to the corner is under that length. This spares most lines a square root."""
    dx = graph.corners.places[corner, 0] - lines.places[place, 0]
    dy = graph.corners.places[corner, 1] - lines.places[place, 1]
    return dx * dx + dy * dy < length * abs(length)


@internal(_nrt=False, forceinline=True)
def _sees(graph: Graph, lines: Sightlines, place: int, entry: int) -> bool:
    """Test an entry of the place's list. If its corner is hidden, the last entry replaces it."""
    corner = lines.corners[place, entry]
    if lines.is_clear[place, corner]:
        return True
    x, y = lines.places[place, 0], lines.places[place, 1]
    if is_blocked(graph.obstacles, x, y, graph.corners.places[corner, 0] - x, graph.corners.places[corner, 1] - y):
        lines.counts[place] -= 1
        lines.corners[place, entry] = lines.corners[place, lines.counts[place]]
        return False
    lines.is_clear[place, corner] = True
    return True


@kernel
def ways_to_corners(
    graph: Graph, lines: Sightlines, source: int, goal: int, lengths: np.ndarray, predecessors: np.ndarray
) -> int:
    """Lower `lengths` to that of the shortest way from a place to each corner, and note the corner before it, or -1.

    A way that is no shorter than its entry of `lengths` is not followed. With a `goal` other than -1, this is an A*
    search. It ends at the last corner of the way there, and returns that.
    """
    queue = [(0.0, 0.0, -1)]  # of a priority, the length of the way so far, and a corner; -1 stands for the source
    while queue:
        _, so_far, corner = heapq.heappop(queue)
        own_lines, place = lines, source
        if corner >= 0:
            if so_far > lengths[corner]:
                continue
            if goal >= 0 and _sees_goal(graph, corner, lines.places[goal, 0], lines.places[goal, 1]):
                return corner
            own_lines, place = graph.corners, corner
        if own_lines.counts[place] == _UNLISTED:
            _list_tangents(graph, own_lines, place, corner >= 0)
        for entry in range(own_lines.counts[place] - 1, -1, -1):
            following = own_lines.corners[place, entry]
            may_shorten = _is_nearer(graph, own_lines, place, following, lengths[following] - so_far - _NO_GAIN)
            if may_shorten and _sees(graph, own_lines, place, entry):
                length = so_far + _length(graph, own_lines, place, following)
                lengths[following] = length
                predecessors[following] = corner
                to_go = _length(graph, lines, goal, following) if goal >= 0 else 0.0
                heapq.heappush(queue, (length + to_go, length, np.int64(following)))  # type: ignore[misc]
    return -1


@internal(_nrt=False)
def _sees_goal(graph: Graph, corner: int, x: float, y: float) -> bool:
    dx, dy = graph.corners.places[corner, 0] - x, graph.corners.places[corner, 1] - y
    return _is_tangent(graph, corner, x, y) and not is_blocked(graph.obstacles, x, y, dx, dy)


@kernel
def ways_to_places(graph: Graph, lines: Sightlines, source: int, lengths: np.ndarray) -> None:
    """Fill in the length of the shortest way from one place to each of the first `len(lengths)`; infinity if none."""
    x, y = lines.places[source, 0], lines.places[source, 1]
    to_corners = np.empty(len(graph.normals))
    predecessors = np.empty(len(graph.normals), np.int64)
    farthest = 0.0  # of the hidden places
    for place in range(len(lengths)):
        dx, dy = lines.places[place, 0] - x, lines.places[place, 1] - y
        lengths[place] = np.sqrt(dx * dx + dy * dy)
        if is_blocked(graph.obstacles, x, y, dx, dy):
            farthest = max(farthest, lengths[place])
            lengths[place] = np.inf

    # Most ways are not much longer than their distance, so the corners beyond that are left out at first.
    for longest in _USUAL_DETOUR * farthest, np.inf:
        knows_corners = False
        for place in range(len(lengths)):
            if lengths[place] == np.inf:
                if not knows_corners:
                    to_corners[:] = longest
                    ways_to_corners(graph, lines, source, np.int64(-1), to_corners, predecessors)  # type: ignore[arg-type]
                    knows_corners = True
                lengths[place] = _way_by_a_corner(graph, lines, place, to_corners, longest)


@internal(_nrt=False)
def _way_by_a_corner(graph: Graph, lines: Sightlines, place: int, to_corners: np.ndarray, longest: float) -> float:
    """Return the length of the shortest way to the place, or infinity if it is no shorter than `longest`."""
    if lines.counts[place] == _UNLISTED:
        _list_tangents(graph, lines, place, np.False_)  # type: ignore[arg-type]
    shortest = longest
    for entry in range(lines.counts[place] - 1, -1, -1):
        corner = lines.corners[place, entry]
        may_shorten = _is_nearer(graph, lines, place, corner, shortest - to_corners[corner])
        if may_shorten and _sees(graph, lines, place, entry):
            shortest = to_corners[corner] + _length(graph, lines, place, corner)
    return shortest if shortest < longest else np.inf
