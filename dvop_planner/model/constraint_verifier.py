"""The verifier's checks of a job: holds, required targets, take-off, zones and deviation.

Positions are measured from the start, so that large coordinates cost no accuracy.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

Document = Mapping[str, Any]
Point = Sequence[float]
Arc = tuple[complex, complex, complex]  # a step seen from above, as the control points x + iy of its parabola

_MOST_HALVINGS = 30


class States(NamedTuple):
    """The flight at each edge of a step, and the metres and m/s by which it may miss."""

    positions: Sequence[Point]
    velocities: Sequence[Point]
    tolerance: float

    def rests(self, step: int) -> bool:
        return math.hypot(*self.velocities[step]) <= self.tolerance

    def reversed(self) -> "States":
        return States(self.positions[::-1], self.velocities[::-1], self.tolerance)


def vertical_steps(states: States, floor: float) -> int | None:
    """How many steps lead straight up from the first state to a rest at the floor; None if they do not."""
    x, y, ground = states.positions[0]
    top = max(floor, ground)
    for step, (position, velocity) in enumerate(zip(states.positions, states.velocities, strict=True)):
        sideways = max(math.dist(position[:2], (x, y)), math.hypot(*velocity[:2]))
        if sideways > states.tolerance or not ground - states.tolerance <= position[2] <= top + states.tolerance:
            return None
        if step and velocity[2] * states.velocities[step - 1][2] < -(states.tolerance**2):  # it turns round
            return None
        if position[2] >= top - states.tolerance and states.rests(step):
            return step
    return None


def stop_faults(plan: Document, states: States, slack: float) -> Iterator[str]:
    problem, flight = plan["problem"], plan["trajectory"]
    visited = set(plan["sequence"])
    for target, is_required in enumerate(problem.get("required") or []):
        if is_required and target not in visited:
            yield f"required target {target} is skipped"
    if not problem.get("holds"):
        return
    visits = pairwise([*flight["visit_steps"], len(flight["durations"])])
    for target, (arrival, next_arrival) in zip(plan["sequence"], visits, strict=True):
        departure = arrival
        while departure < next_arrival and states.rests(departure) and states.rests(departure + 1):
            departure += 1
        hold = problem["holds"][target]
        is_short = math.fsum(flight["durations"][arrival:departure]) < hold * (1 - slack)
        drifts = math.dist(states.positions[arrival], states.positions[departure]) > states.tolerance
        if hold and (is_short or drifts):
            yield f"target {target} is not held at rest for {hold:g} s"


def ground_track_faults(plan: Document, states: States) -> Iterator[str]:
    problem, flight = plan["problem"], plan["trajectory"]
    places = [complex(x, y) for x, y, _ in states.positions]
    moves = zip(pairwise(places), states.velocities, flight["durations"], strict=False)
    arcs = [(begin, begin + complex(*velocity[:2]) * dt / 2, end) for (begin, end), velocity, dt in moves]
    legs = [arcs[first:last] for first, last in pairwise([0, *flight["visit_steps"], len(arcs)])]

    def from_start(points: Sequence[Point]) -> list[complex]:
        return [complex(point[0] - problem["start"][0], point[1] - problem["start"][1]) for point in points]

    for i, polygon in enumerate(problem.get("keep_out") or []):
        if _deepest(legs, from_start(polygon), 1, states.tolerance) > states.tolerance:
            yield f"the flight enters keep_out[{i}]"
    if (
        problem.get("keep_in")
        and _deepest(legs, from_start(problem["keep_in"]), -1, states.tolerance) > states.tolerance
    ):
        yield "the flight leaves keep_in"

    if (limit := problem.get("max_deviation")) is not None:
        waypoints = [problem["start"], *(problem["targets"][i] for i in plan["sequence"]), problem["end"]]
        detours = plan.get("detours") or [[]] * len(legs)
        for i, leg in enumerate(legs):
            line = from_start([waypoints[i], *detours[i], waypoints[i + 1]])
            if not all(_stays_near(arc, line, limit + states.tolerance, _MOST_HALVINGS) for arc in leg):
                yield f"leg {i} strays from its line by more than max_deviation {limit:g}"


def depth(point: complex, polygon: Sequence[complex]) -> float:
    """How far the point is inside the polygon; negative outside."""
    edges = list(pairwise([*polygon, polygon[0]]))
    level = [(a, b) for a, b in edges if (a.imag > point.imag) != (b.imag > point.imag)]
    crossings = sum(point.real < a.real + (point - a).imag * (b - a).real / (b - a).imag for a, b in level)
    return min(_distance(point, a, b) for a, b in edges) * (1 if crossings % 2 else -1)


def _distance(point: complex, a: complex, b: complex) -> float:
    """From the segment between a and b."""
    along = ((point - a) / (b - a)).real if a != b else 0.0
    return abs(point - a - min(max(along, 0), 1) * (b - a))


def _deepest(legs: list[list[Arc]], polygon: list[complex], side: int, tolerance: float) -> float:
    """How far the flight gets inside the polygon or, if `side` is -1, outside it.

    It changes sides only where it crosses an edge, so it is tested between all such crossings.
    """
    deepest = side * depth(0j, polygon)
    for leg in filter(None, legs):
        box = _box([point for arc in leg for point in arc], tolerance)
        if not _overlap(box, _box(polygon, tolerance)):
            continue
        near_edges = [edge for edge in pairwise([*polygon, polygon[0]]) if _overlap(box, _box(edge, tolerance))]
        for arc in leg:
            times = sorted({time for edge in near_edges for time in _critical_times(arc, *edge, tolerance)})
            for time in [*times, *((before + after) / 2 for before, after in pairwise(times))]:
                deepest = max(deepest, side * depth(_at(arc, time), polygon))
    return deepest


def _box(points: Sequence[complex], margin: float) -> tuple[float, float, float, float]:
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin


def _overlap(one: Sequence[float], other: Sequence[float]) -> bool:
    return one[0] <= other[1] and other[0] <= one[1] and one[2] <= other[3] and other[2] <= one[3]


def _critical_times(arc: Arc, a: complex, b: complex, tolerance: float) -> list[float]:
    """If the arc comes near the edge: its ends 0 and 1, and when it crosses the edge's line or turns back from it."""
    length = abs(b - a)
    turned = [(point - a) * (b - a).conjugate() / (length or 1) for point in arc]  # the edge lies on the real axis
    if not _overlap(_box(turned, 2 * tolerance), (0, length, 0, 0)):
        return []
    first, middle, last = (point.imag for point in turned)
    square, half_linear = first - 2 * middle + last, middle - first
    quotients = [(-half_linear, square)]
    if (discriminant := half_linear**2 - square * first) >= 0:
        q = -half_linear - math.copysign(math.sqrt(discriminant), half_linear)
        quotients += [(q, square), (first, q)]
    return [0, 1, *(top / bottom for top, bottom in quotients if bottom and 0 < top / bottom < 1)]


def _at(arc: Arc, time: float) -> complex:
    return (1 - time) ** 2 * arc[0] + 2 * time * (1 - time) * arc[1] + time**2 * arc[2]


def _stays_near(arc: Arc, line: list[complex], limit: float, halvings: int) -> bool:
    """An arc lies between its control points, so it is near a segment if they are. Any other is halved."""
    if any(all(_distance(point, a, b) <= limit for point in arc) for a, b in pairwise(line)):
        return True
    middle = _at(arc, 0.5)
    if not all(any(_distance(point, a, b) <= limit for a, b in pairwise(line)) for point in (arc[0], middle, arc[2])):
        return False
    halves = (arc[0], (arc[0] + arc[1]) / 2, middle), (middle, (arc[1] + arc[2]) / 2, arc[2])
    return not halvings or all(_stays_near(half, line, limit, halvings - 1) for half in halves)
