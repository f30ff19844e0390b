"""Fly a plan's document again. With `job_verifier`, it uses nothing of the project and trusts no solver.

Doubles may pass a flight, if it holds even with their worst rounding against it. Any other is judged in 60 digits.
"""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal, localcontext
from itertools import accumulate, chain, pairwise
from operator import add, mul
from typing import Any

from dvop_planner.model.constraint_verifier import States, ground_track_faults, stop_faults, vertical_steps

SLACK = 1e-9  # relative, on the vehicle's limits, the budget and stated times
MISS = 1e-6  # metres at a point, the floor or the ceiling; m/s at a given velocity
JOB_FIELDS = ("holds", "required", "takeoff", "keep_out", "keep_in", "max_deviation")

Document = Mapping[str, Any]


def find_faults(plan: Document) -> list[str]:
    """Why the plan cannot be flown as it claims; nothing if it can."""
    if faults := list(_shape_faults(plan)):
        return faults
    if any(_flight_faults(plan, float)):
        with localcontext(prec=60):
            faults += _flight_faults(plan, Decimal)
    return [*faults, *_claim_faults(plan)]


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
    if set(map(len, vectors)) != {3}:
        yield "a vector of the trajectory does not have three numbers"
    if not all(map(math.isfinite, chain(flight["durations"], *vectors))):
        yield "the trajectory holds a number that is not finite"
    elif min(flight["durations"], default=0) < 0:
        yield "a step has a negative duration"
    if detours := plan.get("detours"):
        corners = list(chain(*detours))
        if len(detours) != len(sequence) + 1:
            yield "detours does not give each leg a list of corners"
        if any(len(corner) != 3 for corner in corners) or not all(map(math.isfinite, chain(*corners))):
            yield "a corner of the detours does not have three finite numbers"


def _flight_faults(plan: Document, number: type) -> Iterator[str]:
    """Velocities and offsets from the start are lists by axis, with an entry for each edge of a step."""
    problem, flight = plan["problem"], plan["trajectory"]
    ax, ay, az = zip(*flight["accelerations"], strict=True) if flight["durations"] else ((), (), ())
    durations, duration = list(map(number, flight["durations"])), _total(flight["durations"])
    axes = [
        _integrate(number(v), map(number, a), durations)
        for v, a in zip(flight["initial_velocity"], (ax, ay, az), strict=True)
    ]
    offsets, velocities = zip(*axes, strict=True)

    def peak(*columns: Iterable[float]) -> float:
        sizes = map(abs, chain(*columns)) if problem["limits"] == "per-axis" else map(math.hypot, *columns)
        return float(max(sizes, default=0))

    speed, lifts = peak(*velocities), [z + problem["gravity"] for z in az]  # a norm peaks at the edge of a step
    doubt = 4 * (len(durations) + 2) * sys.float_info.epsilon * speed if number is float else 0.0
    drift = (
        2 * duration * doubt if doubt else 0.0
    )  # as `doubt` bounds the rounding of a velocity, this does a position's
    peaks = {
        "max_speed": ("speed", speed + doubt),
        "max_thrust_acceleration": ("thrust acceleration", peak(ax, ay, lifts)),
        "budget": ("duration", duration),
        "max_climb_rate": ("climb rate", float(max(velocities[2])) + doubt),
        "max_descent_rate": ("descent rate", doubt - float(min(velocities[2]))),
        "max_vertical_acceleration": ("vertical acceleration", max(map(abs, az), default=0)),
    }
    for limit, (name, most) in peaks.items():
        if problem.get(limit) is not None and not most <= problem[limit] * (1 + SLACK):
            yield f"{name} {most:.10g} exceeds {limit} {problem[limit]:.10g}"
    yield from _tilt_faults(problem, map(math.hypot, ax, ay), lifts)

    aloft = slice(0, len(durations) + 1)  # the edges of steps between take-off and landing
    if any(problem.get(name) is not None for name in JOB_FIELDS):
        states = States(_rows(offsets), _rows(velocities), MISS - max(drift, doubt))
        yield from stop_faults(plan, states, SLACK)
        yield from ground_track_faults(plan, states)
        if problem.get("takeoff"):
            floor = problem["floor"] - problem["start"][2]
            up = vertical_steps(states, floor) if floor > 0 else 0  # a start in the air may move
            down = vertical_steps(states.reversed(), floor)
            if up is None or down is None:
                yield "the take-off or the landing is not vertical, with a rest at the floor"
            else:
                aloft = slice(up, max(aloft.stop - down, up + 1))

    for wall, side, sign in ("floor", "under", -1), ("ceiling", "over", 1):
        if problem.get(wall) is not None:
            heights = _heights(offsets[2][aloft], velocities[2][aloft], map(number, az[aloft]))
            farthest = max(sign * z for z in heights)
            excess = float(farthest - sign * (number(problem[wall]) - number(problem["start"][2])))
            if not excess + drift <= MISS:
                yield f"the flight passes {excess:.3g} m {side} the {wall}"

    def miss(columns: Sequence[list[Any]], step: int, goal: Sequence[float], base: Sequence[float]) -> float:
        return math.hypot(*(x[step] - (number(y) - number(z)) for x, y, z in zip(columns, goal, base, strict=True)))

    visits = zip(plan["sequence"], flight["visit_steps"], strict=True)
    for name, step, goal in [
        *((f"target {i}", k, problem["targets"][i]) for i, k in visits),
        ("the end", -1, problem["end"]),
    ]:
        if not (metres := miss(offsets, step, goal, problem["start"])) + drift <= MISS:
            yield f"{name} is missed by {metres:.3g} m"
    for name, step in ("start_velocity", 0), ("end_velocity", -1):
        if problem[name] != "free" and not (error := miss(velocities, step, problem[name], (0, 0, 0))) + doubt <= MISS:
            yield f"{name} is missed by {error:.3g} m/s"


def _rows(axes: Sequence[list[Any]]) -> list[tuple[float, ...]]:
    return list(zip(*(map(float, axis) for axis in axes), strict=True))


def _tilt_faults(problem: Document, levels: Iterable[float], lifts: Iterable[float]) -> Iterator[str]:
    """By the distance from the cone, since a thrust near zero has no angle."""
    if (limit := problem.get("max_tilt")) is not None:
        cos, sin = math.cos(math.radians(limit)), math.sin(math.radians(limit))
        room = SLACK * problem["max_thrust_acceleration"]
        if tilts := [math.atan2(xy, z) for xy, z in zip(levels, lifts, strict=True) if xy * cos - z * sin > room]:
            yield f"tilt {math.degrees(max(tilts)):.10g} exceeds max_tilt {limit:.10g}"


def _heights(offsets: list[Any], velocities: list[Any], accelerations: Iterable[Any]) -> Iterator[Any]:
    """At the edges of the steps, and where the parabola turns within one."""
    yield from offsets
    for z, (before, after), acceleration in zip(offsets, pairwise(velocities), accelerations, strict=False):
        if before < 0 < after or after < 0 < before:
            yield z - before * (before / acceleration) / 2


def _claim_faults(plan: Document) -> Iterator[str]:
    """Rewards may differ only by the rounding of their sum, or a large reward would hide the loss of a small one."""
    reward = _total(plan["problem"]["rewards"][i] for i in plan["sequence"])
    duration = _total(plan["trajectory"]["durations"])
    rounding = len(plan["sequence"]) * sys.float_info.epsilon
    for name, actual, slack in ("reward", reward, rounding), ("duration", duration, SLACK):
        if not math.isclose(plan[name], actual, rel_tol=slack):
            yield f"the plan states {name} {plan[name]:.16g}, but its flight gives {actual:.16g}"
    most, least = plan["reward_upper_bound"], plan["duration_lower_bound"]
    if most is not None and not most >= reward * (1 - rounding):
        yield f"reward_upper_bound {most:.16g} is below the reward collected"
    if least is not None and not least <= duration * (1 + SLACK):
        yield f"duration_lower_bound {least:.10g} is above the duration flown"
    if plan["status"] == "optimal" and (most is None or most > reward * (1 + rounding)):
        yield "the status is optimal, but reward_upper_bound does not equal the reward"


def _integrate(velocity: Any, accelerations: Iterable[Any], durations: list[Any]) -> tuple[list[Any], list[Any]]:
    """Along one axis: the offsets from the start, and the velocities."""
    velocities = list(accumulate(map(mul, accelerations, durations), initial=velocity))
    doubled = accumulate(map(mul, map(add, velocities, velocities[1:]), durations), initial=0 * velocity)
    return [offset / 2 for offset in doubled], velocities


def _total(numbers: Iterable[float]) -> float:
    try:
        return math.fsum(numbers)
    except OverflowError:
        return math.inf
