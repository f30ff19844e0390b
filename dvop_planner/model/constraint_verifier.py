"""The verifier's checks of the constraints: required targets, holds, take-off, zones and the corridor.

Positions are measured from the start, so that large coordinates cost no accuracy. A point seen from above is the
complex number x + iy.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

Document = Mapping[str, Any]
Point = Sequence[float]
Arc = tuple[complex, complex, complex]  # a step seen from above, as the three Bézier control points of its parabola
Segment = tuple[complex, complex]

_MOST_HALVINGS = 30


class States(NamedTuple):
    """The position and the velocity at each edge of a step, and the metres and m/s by which they may miss."""

    positions: Sequence[Point]
    velocities: Sequence[Point]
    tolerance: float

    def is_at_rest(self, edge: int) -> bool:
        return math.hypot(*self.velocities[edge]) <= self.tolerance

    def reversed(self) -> "States":
        return States(self.positions[::-1], self.velocities[::-1], self.tolerance)


class _Box(NamedTuple):
    """A rectangle along the axes. Shapes whose boxes do not overlap cannot touch."""

    west: float
    east: float
    south: float
    north: float

    @staticmethod
    def around(points: Sequence[complex], margin: float) -> "_Box":
        xs = [point.real for point in points]
        ys = [point.imag for point in points]
        return _Box(min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin)

    def overlaps(self, other: "_Box") -> bool:
        overlaps_in_x = self.west <= other.east and other.west <= self.east
        return overlaps_in_x and self.south <= other.north and other.south <= self.north


def required_faults(plan: Document) -> Iterator[str]:
    visited = set(plan["sequence"])
    for target, is_required in enumerate(plan["problem"].get("required") or []):
        if is_required and target not in visited:
            yield f"required target {target} is skipped"


def hold_faults(plan: Document, states: States, slack: float) -> Iterator[str]:
    """Check that the vehicle rests at each target from its visit on, for as long as the target's hold."""
    if not (holds := plan["problem"].get("holds")):
        return
    durations = plan["trajectory"]["durations"]
    arrivals = [*plan["trajectory"]["visit_steps"], len(durations)]
    for target, (arrival, next_arrival) in zip(plan["sequence"], pairwise(arrivals), strict=True):
        if not (hold := holds[target]):
            continue
        departure = arrival
        while departure < next_arrival and states.is_at_rest(departure) and states.is_at_rest(departure + 1):
            departure += 1
        is_too_short = math.fsum(durations[arrival:departure]) < hold * (1 - slack)
        has_drifted = math.dist(states.positions[arrival], states.positions[departure]) > states.tolerance
        if is_too_short or has_drifted:
            yield f"target {target} is not held at rest for {hold:g} s"


def vertical_steps(states: States, floor: float) -> int | None:
    """Return how many steps lead straight up from the first state to a rest at the floor, or None if they do not."""
    tolerance = states.tolerance
    first_x, first_y, ground = states.positions[0]
    top = max(floor, ground)
    last_climb_rate = 0.0
    for edge, ((x, y, z), (vx, vy, climb_rate)) in enumerate(zip(states.positions, states.velocities, strict=True)):
        moves_sideways = max(math.hypot(x - first_x, y - first_y), math.hypot(vx, vy)) > tolerance
        turns_round = climb_rate * last_climb_rate < -(tolerance**2)
        if moves_sideways or turns_round or not ground - tolerance <= z <= top + tolerance:
            return None
        if z >= top - tolerance and states.is_at_rest(edge):
            return edge
        last_climb_rate = climb_rate
    return None


def ground_track_faults(plan: Document, states: States) -> Iterator[str]:
    """Check the trajectory, seen from above, against the zones and the corridor."""
    problem = plan["problem"]
    has_zones = problem.get("keep_out") or problem.get("keep_in") or problem.get("mapped_area")
    has_corridor = problem.get("max_deviation") is not None
    if not has_zones and not has_corridor:
        return
    legs = _arcs_by_leg(plan["trajectory"], states)
    if has_zones:
        yield from _zone_faults(problem, legs, states.tolerance)
    if has_corridor:
        yield from _corridor_faults(plan, legs, states.tolerance)


def depth(point: complex, polygon: Sequence[complex]) -> float:
    """Return how far the point is inside the polygon, as a negative number if it is outside."""
    edges = _edges(polygon)
    crossings = 0  # of the edges by a ray from the point to the east
    for a, b in edges:
        if (a.imag > point.imag) != (b.imag > point.imag):
            crossings += point.real < a.real + (point - a).imag * (b - a).real / (b - a).imag
    distance = min(_distance_to_segment(point, a, b) for a, b in edges)
    return distance if crossings % 2 else -distance


def _arcs_by_leg(trajectory: Document, states: States) -> list[list[Arc]]:
    places = [complex(x, y) for x, y, _ in states.positions]
    steps = zip(pairwise(places), states.velocities, trajectory["durations"], strict=False)
    arcs = [(begin, begin + complex(vx, vy) * duration / 2, end) for (begin, end), (vx, vy, _), duration in steps]
    leg_ends = [0, *trajectory["visit_steps"], len(arcs)]
    return [arcs[first:last] for first, last in pairwise(leg_ends)]


def _from_start(problem: Document, points: Sequence[Point]) -> list[complex]:
    start_x, start_y, _ = problem["start"]
    return [complex(x - start_x, y - start_y) for x, y, *_ in points]


def _zone_faults(problem: Document, legs: list[list[Arc]], tolerance: float) -> Iterator[str]:
    boxed_legs = [(leg, _Box.around([point for arc in leg for point in arc], tolerance)) for leg in legs if leg]
    for i, corners in enumerate(problem.get("keep_out") or []):
        polygon = _from_start(problem, corners)
        if any(depth(point, polygon) > tolerance for point in _telling_points(boxed_legs, polygon, tolerance)):
            yield f"the flight enters {_title(problem, f'keep_out[{i}]')}"
    fences = {"keep_in": _title(problem, "keep_in"), "mapped_area": "the area for which the zones were read"}
    for label, title in fences.items():
        if not (polygon := _from_start(problem, problem.get(label) or [])):
            continue
        if any(-depth(point, polygon) > tolerance for point in _telling_points(boxed_legs, polygon, tolerance)):
            yield f"the flight leaves {title}"


def _title(problem: Document, label: str) -> str:
    """Return the names of the zones that a polygon stands for, or else its label."""
    names = [zone["name"][:60] for zone in problem.get("zones") or [] if zone["kept_as"] == label and "name" in zone]
    return " or ".join(name if name.isprintable() else ascii(name) for name in names) or label


def _telling_points(legs: list[tuple[list[Arc], _Box]], polygon: list[complex], tolerance: float) -> Iterator[complex]:
    """Yield points of the ground track, one of which is on the wrong side of the polygon if any part of the track is.

    The track changes sides only where it crosses an edge. So these are its start and, on each arc that comes near an
    edge, the critical points and a point between each two of them.
    """
    yield 0j
    polygon_box = _Box.around(polygon, tolerance)
    edges = [(edge, _Box.around(edge, tolerance)) for edge in _edges(polygon)]
    for leg, leg_box in legs:
        if not leg_box.overlaps(polygon_box):
            continue
        near_edges = [(edge, box) for edge, box in edges if box.overlaps(leg_box)]
        for arc in leg if near_edges else []:
            arc_box = _Box.around(arc, tolerance)
            critical_times: set[float] = set()
            for edge, box in near_edges:
                if box.overlaps(arc_box):
                    critical_times.update(_critical_times(arc, edge, tolerance))
            times = sorted(critical_times)
            yield from (_point_on(arc, time) for time in times)
            yield from (_point_on(arc, (before + after) / 2) for before, after in pairwise(times))


def _critical_times(arc: Arc, edge: Segment, tolerance: float) -> list[float]:
    """Return the arc's ends, 0 and 1, and the times at which it crosses the edge's line or turns back from it.

    The list is empty if the arc stays away from the edge.
    """
    a, b = edge
    length = abs(b - a)
    turned = [(point - a) * (b - a).conjugate() / (length or 1) for point in arc]  # the edge now lies on the real axis
    if not _Box.around(turned, 2 * tolerance).overlaps(_Box(0, length, 0, 0)):
        return []
    # The distance from the edge's line is square·t² + 2·half_linear·t + first. Each time is a fraction.
    first, middle, last = (point.imag for point in turned)
    square = first - 2 * middle + last
    half_linear = middle - first
    fractions = [(-half_linear, square)]  # the vertex
    if (discriminant := half_linear**2 - square * first) >= 0:
        q = -half_linear - math.copysign(math.sqrt(discriminant), half_linear)
        fractions += [(q, square), (first, q)]  # the roots, in the form that suffers no cancellation
    times = [numerator / denominator for numerator, denominator in fractions if denominator]
    return [0, 1, *(time for time in times if 0 < time < 1)]


def _corridor_faults(plan: Document, legs: list[list[Arc]], tolerance: float) -> Iterator[str]:
    problem = plan["problem"]
    limit = problem["max_deviation"]
    waypoints = [problem["start"], *(problem["targets"][i] for i in plan["sequence"]), problem["end"]]
    detours = plan.get("detours") or [[]] * len(legs)
    for i, leg in enumerate(legs):
        line = list(pairwise(_from_start(problem, [waypoints[i], *detours[i], waypoints[i + 1]])))
        if not all(_stays_near(arc, line, limit + tolerance, _MOST_HALVINGS) for arc in leg):
            yield f"leg {i} strays from its line by more than max_deviation {limit:g}"


def _stays_near(arc: Arc, line: list[Segment], limit: float, halvings_left: int) -> bool:
    """Tell whether all of the arc is within the limit of a broken line.

    An arc lies between its control points, so it is near a segment if all three are. Any other arc is halved.
    """
    begin, control, end = arc
    for a, b in line:
        if all(_distance_to_segment(point, a, b) <= limit for point in arc):
            return True
    middle = _point_on(arc, 0.5)
    for point in begin, middle, end:
        if not any(_distance_to_segment(point, a, b) <= limit for a, b in line):
            return False
    if not halvings_left:
        return True
    halves = (begin, (begin + control) / 2, middle), (middle, (control + end) / 2, end)
    return all(_stays_near(half, line, limit, halvings_left - 1) for half in halves)


def _point_on(arc: Arc, time: float) -> complex:
    begin, control, end = arc
    return (1 - time) ** 2 * begin + 2 * time * (1 - time) * control + time**2 * end


def _edges(polygon: Sequence[complex]) -> list[Segment]:
    return list(pairwise([*polygon, polygon[0]]))


def _distance_to_segment(point: complex, a: complex, b: complex) -> float:
    share = ((point - a) / (b - a)).real if a != b else 0.0  # of the way from a to b, at the foot of the perpendicular
    if share <= 0:
        return abs(point - a)
    if share >= 1:
        return abs(point - a - (b - a))
    return abs(point - a - share * (b - a))
