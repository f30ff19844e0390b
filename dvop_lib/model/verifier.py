"""Fly a plan's document again in 60-digit arithmetic. It imports nothing of the project and trusts no solver."""

import math
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, localcontext
from itertools import pairwise
from typing import Any

SLACK = 1e-9  # relative, on the vehicle's limits, the budget and stated totals
MISS = 1e-6  # metres at a point, the floor or the ceiling; m/s at a given velocity

Document = Mapping[str, Any]
Rows = list[list[Any]]


def find_faults(plan: Document) -> list[str]:
    """Why the plan cannot be flown as it claims; nothing if it can."""
    with localcontext(prec=60):
        return list(_shape_faults(plan)) or [*_flight_faults(plan), *_claim_faults(plan)]


def _shape_faults(plan: Document) -> Iterator[str]:
    flight, sequence = plan["trajectory"], plan["sequence"]
    steps, visits = len(flight["durations"]), flight["visit_steps"]
    if len(set(sequence)) < len(sequence):
        yield "the sequence repeats a target"
    if any(not 0 <= target < len(plan["problem"]["targets"]) for target in sequence):
        yield "the sequence names a target that does not exist"
    if len(flight["accelerations"]) != steps:
        yield "durations and accelerations differ in length"
    if len(visits) != len(sequence) or any(a > b for a, b in pairwise([0, *visits, steps])):
        yield "visit_steps does not give each visit a step, in order"
    vectors = [flight["initial_velocity"], *flight["accelerations"]]
    if any(len(vector) != 3 for vector in vectors):
        yield "a vector of the trajectory does not have three numbers"
    if not all(math.isfinite(x) for numbers in [flight["durations"], *vectors] for x in numbers):
        yield "the trajectory holds a number that is not finite"
    elif min(flight["durations"], default=0) < 0:
        yield "a step has a negative duration"


def _flight_faults(plan: Document) -> Iterator[str]:
    problem, flight = plan["problem"], plan["trajectory"]
    positions, velocities = _integrate(problem["start"], flight)

    def size(vector: Iterable[Any]) -> float:
        parts = [abs(float(x)) for x in vector]
        return max(parts) if problem["limits"] == "per-axis" else math.hypot(*parts)

    accelerations = flight["accelerations"]
    thrusts = [(x, y, z + problem["gravity"]) for x, y, z in accelerations]
    peaks = {
        "max_speed": ("speed", max(map(size, velocities))),  # a norm is convex, so it peaks at the edge of a step
        "max_thrust_acceleration": ("thrust acceleration", max(map(size, thrusts), default=0)),
        "budget": ("duration", _total(flight["durations"])),
        "max_climb_rate": ("climb rate", float(max(v[2] for v in velocities))),
        "max_descent_rate": ("descent rate", -float(min(v[2] for v in velocities))),
        "max_vertical_acceleration": ("vertical acceleration", max((abs(a[2]) for a in accelerations), default=0)),
    }
    for limit, (name, peak) in peaks.items():
        if problem.get(limit) is not None and peak > problem[limit] * (1 + SLACK):
            yield f"{name} {peak:.10g} exceeds {limit} {problem[limit]:.10g}"
    yield from _tilt_faults(problem, thrusts)
    yield from _height_faults(problem, positions, velocities, accelerations)

    visits = zip(plan["sequence"], flight["visit_steps"], strict=True)
    wanted = [(f"target {i}", positions[step], problem["targets"][i], "m") for i, step in visits]
    wanted.append(("the end", positions[-1], problem["end"], "m"))
    for name, velocity in ("start_velocity", velocities[0]), ("end_velocity", velocities[-1]):
        if problem[name] != "free":
            wanted.append((name, velocity, problem[name], "m/s"))
    for name, reached, goal, unit in wanted:
        if (miss := math.hypot(*(float(x - Decimal(y)) for x, y in zip(reached, goal, strict=True)))) > MISS:
            yield f"{name} is missed by {miss:.3g} {unit}"


def _tilt_faults(problem: Document, thrusts: list[tuple[float, float, float]]) -> Iterator[str]:
    """By the distance from the cone, since a thrust near zero has no angle."""
    if (limit := problem.get("max_tilt")) is not None:
        cos, sin = math.cos(math.radians(limit)), math.sin(math.radians(limit))
        room = SLACK * problem["max_thrust_acceleration"]
        if tilts := [math.atan2(math.hypot(x, y), z) for x, y, z in thrusts if math.hypot(x, y) * cos - z * sin > room]:
            yield f"tilt {math.degrees(max(tilts)):.10g} exceeds max_tilt {limit:.10g}"


def _height_faults(problem: Document, positions: Rows, velocities: Rows, accelerations: Rows) -> Iterator[str]:
    floor, ceiling = problem.get("floor"), problem.get("ceiling")
    if floor is None and ceiling is None:
        return
    heights = [position[2] for position in positions]
    for position, (before, after), acceleration in zip(positions, pairwise(velocities), accelerations, strict=False):
        if before[2] * after[2] < 0:  # the parabola turns within this step
            heights.append(position[2] - before[2] ** 2 / (2 * Decimal(acceleration[2])))
    if floor is not None and (depth := float(Decimal(floor) - min(heights))) > MISS:
        yield f"the flight passes {depth:.3g} m under the floor"
    if ceiling is not None and (excess := float(max(heights) - Decimal(ceiling))) > MISS:
        yield f"the flight passes {excess:.3g} m over the ceiling"


def _claim_faults(plan: Document) -> Iterator[str]:
    reward = _total(plan["problem"]["rewards"][i] for i in plan["sequence"])
    duration = _total(plan["trajectory"]["durations"])
    for name, actual in ("reward", reward), ("duration", duration):
        if not math.isclose(plan[name], actual, rel_tol=SLACK):
            yield f"the plan states {name} {plan[name]:.10g}, but its flight gives {actual:.10g}"
    most, least = plan["reward_upper_bound"], plan["duration_lower_bound"]
    if most is not None and not most >= reward * (1 - SLACK):
        yield f"reward_upper_bound {most:.10g} is below the reward collected"
    if least is not None and not least <= duration * (1 + SLACK):
        yield f"duration_lower_bound {least:.10g} is above the duration flown"
    if plan["status"] == "optimal" and (most is None or most > reward * (1 + SLACK)):
        yield "the status is optimal, but reward_upper_bound does not equal the reward"


def _integrate(start: Iterable[float], flight: Document) -> tuple[Rows, Rows]:
    positions, velocities = [list(map(Decimal, start))], [list(map(Decimal, flight["initial_velocity"]))]
    for dt, acceleration in zip(map(Decimal, flight["durations"]), flight["accelerations"], strict=True):
        before = velocities[-1]
        after = [v + Decimal(a) * dt for v, a in zip(before, acceleration, strict=True)]
        positions.append([p + (u + v) * dt / 2 for p, u, v in zip(positions[-1], before, after, strict=True)])
        velocities.append(after)
    return positions, velocities


def _total(numbers: Iterable[float]) -> float:
    return float(sum(map(Decimal, numbers)))
