"""Fly a plan's document again in 60-digit arithmetic. It imports nothing of the project and trusts no solver."""

import math
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, localcontext
from itertools import pairwise
from typing import Any

SLACK = 1e-9  # relative, on speed, thrust, budget and stated totals
MISS = 1e-6  # metres at a point, m/s at a given velocity

Document = Mapping[str, Any]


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

    thrusts = ((x, y, z + problem["gravity"]) for x, y, z in flight["accelerations"])
    peaks = {
        "max_speed": ("speed", max(map(size, velocities))),  # a norm is convex, so it peaks at the edge of a step
        "max_thrust_acceleration": ("thrust acceleration", max(map(size, thrusts), default=0)),
        "budget": ("duration", _total(flight["durations"])),
    }
    for limit, (name, peak) in peaks.items():
        if problem[limit] is not None and peak > problem[limit] * (1 + SLACK):
            yield f"{name} {peak:.10g} exceeds {limit} {problem[limit]:.10g}"

    visits = zip(plan["sequence"], flight["visit_steps"], strict=True)
    wanted = [(f"target {i}", positions[step], problem["targets"][i], "m") for i, step in visits]
    wanted.append(("the end", positions[-1], problem["end"], "m"))
    for name, velocity in ("start_velocity", velocities[0]), ("end_velocity", velocities[-1]):
        if problem[name] != "free":
            wanted.append((name, velocity, problem[name], "m/s"))
    for name, reached, goal, unit in wanted:
        if (miss := math.hypot(*(float(x - Decimal(y)) for x, y in zip(reached, goal, strict=True)))) > MISS:
            yield f"{name} is missed by {miss:.3g} {unit}"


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


def _integrate(start: Iterable[float], flight: Document) -> tuple[list[list[Decimal]], list[list[Decimal]]]:
    positions, velocities = [list(map(Decimal, start))], [list(map(Decimal, flight["initial_velocity"]))]
    for dt, acceleration in zip(map(Decimal, flight["durations"]), flight["accelerations"], strict=True):
        before = velocities[-1]
        after = [v + Decimal(a) * dt for v, a in zip(before, acceleration, strict=True)]
        positions.append([p + (u + v) * dt / 2 for p, u, v in zip(positions[-1], before, after, strict=True)])
        velocities.append(after)
    return positions, velocities


def _total(numbers: Iterable[float]) -> float:
    return float(sum(map(Decimal, numbers)))
