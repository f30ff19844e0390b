"""Fly a plan's document again, and list every way in which it breaks its problem or overstates its result.

This module and `constraint_verifier` import only the standard library, so they share no mistake with a solver.

The trajectory is first integrated in doubles. It passes if it keeps every limit even with the worst rounding error
counted against it. Any other trajectory is judged again with 60 decimal digits, and only that verdict is reported.
"""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal, localcontext
from itertools import accumulate, chain, pairwise
from operator import add, mul
from typing import Any, NamedTuple

from dvop_planner.model.constraint_verifier import (
    States,
    ground_track_faults,
    hold_faults,
    required_faults,
    vertical_steps,
)

SLACK = 1e-9  # relative, on the vehicle's limits, the budget and stated times
MISS = 1e-6  # metres at a point, the floor or the ceiling; m/s at a given velocity

Document = Mapping[str, Any]
Number = Any  # a float or a Decimal, whichever the pass computes with

_CONSTRAINTS_ON_STATES = ("holds", "takeoff", "keep_out", "keep_in", "max_deviation", "mapped_area")


class _Axis(NamedTuple):
    """The motion along one axis. There is an acceleration for each step, and the rest for each edge of a step."""

    accelerations: Sequence[float]
    velocities: list[Number]
    offsets: list[Number]  # from the start, so that large coordinates cost no accuracy


class _Motion(NamedTuple):
    """A trajectory, integrated."""

    number: type
    x: _Axis
    y: _Axis
    z: _Axis
    duration: float
    top_speed: float
    velocity_error: float  # the most that rounding can have changed any velocity
    position_error: float  # and any position


def find_faults(plan: Document) -> list[str]:
    """Return the reasons why the plan cannot be flown as it claims. The list is empty if it can."""
    if faults := list(_shape_faults(plan)):
        return faults
    if any(_motion_faults(plan, float)):
        with localcontext(prec=60):
            faults += _motion_faults(plan, Decimal)
    return [*faults, *_claim_faults(plan)]


def _shape_faults(plan: Document) -> Iterator[str]:
    """Find what would keep the plan from being integrated at all."""
    sequence = plan["sequence"]
    trajectory = plan["trajectory"]
    durations = trajectory["durations"]
    visit_steps = trajectory["visit_steps"]
    if len(set(sequence)) < len(sequence):
        yield "the sequence repeats a target"
    if sequence and not 0 <= min(sequence) <= max(sequence) < len(plan["problem"]["targets"]):
        yield "the sequence names a target that does not exist"
    if len(trajectory["accelerations"]) != len(durations):
        yield "durations and accelerations differ in length"
    leg_ends = [0, *visit_steps, len(durations)]
    if len(visit_steps) != len(sequence) or leg_ends != sorted(leg_ends):
        yield "visit_steps does not give each visit a step, in order"
    vectors = [trajectory["initial_velocity"], *trajectory["accelerations"]]
    if set(map(len, vectors)) != {3}:
        yield "a vector of the trajectory does not have three numbers"
    if not _are_finite([durations, *vectors]):
        yield "the trajectory holds a number that is not finite"
    elif min(durations, default=0) < 0:
        yield "a step has a negative duration"
    if detours := plan.get("detours"):
        corners = list(chain.from_iterable(detours))
        if len(detours) != len(sequence) + 1:
            yield "detours does not give each leg a list of corners"
        if any(len(corner) != 3 for corner in corners) or not _are_finite(corners):
            yield "a corner of the detours does not have three finite numbers"


def _motion_faults(plan: Document, number: type) -> Iterator[str]:
    """Integrate the trajectory with this type of number, and compare it with all that the problem demands."""
    problem = plan["problem"]
    motion = _integrated(plan, number)
    yield from _limit_faults(problem, motion)
    yield from required_faults(plan)

    airborne = slice(None)  # the edges of steps between take-off and landing
    if any(problem.get(name) is not None for name in _CONSTRAINTS_ON_STATES):
        states = _states(motion)
        yield from hold_faults(plan, states, SLACK)
        yield from ground_track_faults(plan, states)
        if problem.get("takeoff"):
            if edges := _airborne_edges(problem, states):
                airborne = edges
            else:
                yield "the take-off or the landing is not vertical, with a rest at the floor"

    yield from _height_faults(problem, motion, airborne)
    yield from _waypoint_faults(plan, motion)
    yield from _boundary_velocity_faults(problem, motion)


def _integrated(plan: Document, number: type) -> _Motion:
    trajectory = plan["trajectory"]
    durations = list(map(number, trajectory["durations"]))
    half_durations = [duration / 2 for duration in durations]

    def along_axis(initial_velocity: float, accelerations: Sequence[float]) -> _Axis:
        factors = accelerations if number is float else map(number, accelerations)
        velocities = list(accumulate(map(mul, factors, durations), initial=number(initial_velocity)))
        advances = map(mul, map(add, velocities, velocities[1:]), half_durations)  # the mean velocity times the time
        return _Axis(accelerations, velocities, list(accumulate(advances, initial=number(0))))

    accelerations_by_axis = zip(*trajectory["accelerations"], strict=True) if durations else [(), (), ()]
    x, y, z = map(along_axis, trajectory["initial_velocity"], accelerations_by_axis)
    duration = _total(trajectory["durations"])
    # Within a step the velocity changes linearly, so its norm is largest at an edge.
    top_speed = _largest_norm(plan["problem"], x.velocities, y.velocities, z.velocities)
    velocity_error = 4 * (len(durations) + 2) * sys.float_info.epsilon * top_speed if number is float else 0.0
    position_error = 2 * duration * velocity_error if velocity_error else 0.0
    return _Motion(number, x, y, z, duration, top_speed, velocity_error, position_error)


def _limit_faults(problem: Document, motion: _Motion) -> Iterator[str]:
    """Check the budget and the vehicle's limits."""
    gravity = problem["gravity"]
    upward_thrusts = [acceleration + gravity for acceleration in motion.z.accelerations]
    thrust = _largest_norm(problem, motion.x.accelerations, motion.y.accelerations, upward_thrusts)
    yield from _excess(problem, "max_speed", "speed", motion.top_speed + motion.velocity_error)
    yield from _excess(problem, "max_thrust_acceleration", "thrust acceleration", thrust)
    yield from _excess(problem, "budget", "duration", motion.duration)
    if problem.get("max_climb_rate") is not None:
        climb_rate = float(max(motion.z.velocities))
        yield from _excess(problem, "max_climb_rate", "climb rate", climb_rate + motion.velocity_error)
    if problem.get("max_descent_rate") is not None:
        descent_rate = -float(min(motion.z.velocities))
        yield from _excess(problem, "max_descent_rate", "descent rate", descent_rate + motion.velocity_error)
    if problem.get("max_vertical_acceleration") is not None:
        acceleration = max(map(abs, motion.z.accelerations), default=0)
        yield from _excess(problem, "max_vertical_acceleration", "vertical acceleration", acceleration)
    if problem.get("max_tilt") is not None:
        level_thrusts = map(math.hypot, motion.x.accelerations, motion.y.accelerations)
        yield from _tilt_faults(problem, zip(level_thrusts, upward_thrusts, strict=True))


def _excess(problem: Document, limit: str, quantity: str, peak: float) -> Iterator[str]:
    """Yield a fault if the limit is set and the peak exceeds it. Like every check here, it fails a NaN."""
    if problem.get(limit) is not None and not peak <= problem[limit] * (1 + SLACK):
        yield f"{quantity} {peak:.10g} exceeds {limit} {problem[limit]:.10g}"


def _tilt_faults(problem: Document, thrusts: Iterable[tuple[float, float]]) -> Iterator[str]:
    """Judge each level and upward thrust by its distance from the allowed cone, since a tiny thrust has no angle."""
    limit = problem["max_tilt"]
    cos = math.cos(math.radians(limit))
    sin = math.sin(math.radians(limit))
    tolerance = SLACK * problem["max_thrust_acceleration"]
    if tilts := [math.atan2(level, upward) for level, upward in thrusts if level * cos - upward * sin > tolerance]:
        yield f"tilt {math.degrees(max(tilts)):.10g} exceeds max_tilt {limit:.10g}"


def _states(motion: _Motion) -> States:
    def by_edge(*axes: list[Number]) -> list[tuple[float, ...]]:
        floats = axes if motion.number is float else [map(float, axis) for axis in axes]
        return list(zip(*floats, strict=True))

    return States(
        positions=by_edge(motion.x.offsets, motion.y.offsets, motion.z.offsets),
        velocities=by_edge(motion.x.velocities, motion.y.velocities, motion.z.velocities),
        tolerance=MISS - max(motion.position_error, motion.velocity_error),
    )


def _airborne_edges(problem: Document, states: States) -> slice | None:
    """Return the edges of the steps between take-off and landing, or None if one of the two is not vertical."""
    floor = problem["floor"] - problem["start"][2]
    takeoff_steps = vertical_steps(states, floor) if floor > 0 else 0  # a start in the air may move
    landing_steps = vertical_steps(states.reversed(), floor)
    if takeoff_steps is None or landing_steps is None:
        return None
    return slice(takeoff_steps, max(len(states.positions) - landing_steps, takeoff_steps + 1))


def _height_faults(problem: Document, motion: _Motion, airborne: slice) -> Iterator[str]:
    if problem.get("floor") is None and problem.get("ceiling") is None:
        return
    heights = _extreme_heights(motion, airborne)
    start_height = motion.number(problem["start"][2])
    if problem.get("floor") is not None:
        metres = float(motion.number(problem["floor"]) - start_height - min(heights))
        if not metres + motion.position_error <= MISS:
            yield f"the flight passes {metres:.3g} m under the floor"
    if problem.get("ceiling") is not None:
        metres = float(max(heights) - (motion.number(problem["ceiling"]) - start_height))
        if not metres + motion.position_error <= MISS:
            yield f"the flight passes {metres:.3g} m over the ceiling"


def _extreme_heights(motion: _Motion, edges: slice) -> list[Number]:
    """Return the heights over the start at these edges of steps, and wherever the parabola turns between two."""
    heights = motion.z.offsets[edges]
    steps = zip(heights, pairwise(motion.z.velocities[edges]), motion.z.accelerations[edges], strict=False)
    turning_heights = [
        height - before * (before / motion.number(acceleration)) / 2
        for height, (before, after), acceleration in steps
        if before < 0 < after or after < 0 < before
    ]
    return heights + turning_heights


def _waypoint_faults(plan: Document, motion: _Motion) -> Iterator[str]:
    """Check that the trajectory passes each target of the sequence at its visit, and stops at the end."""
    problem = plan["problem"]
    number = motion.number
    start_x, start_y, start_z = map(number, problem["start"])

    def miss(edge: int, waypoint: Sequence[float]) -> float:
        x, y, z = waypoint
        return math.hypot(
            motion.x.offsets[edge] - (number(x) - start_x),
            motion.y.offsets[edge] - (number(y) - start_y),
            motion.z.offsets[edge] - (number(z) - start_z),
        )

    for target, edge in zip(plan["sequence"], plan["trajectory"]["visit_steps"], strict=True):
        metres = miss(edge, problem["targets"][target])
        if not metres + motion.position_error <= MISS:
            yield f"target {target} is missed by {metres:.3g} m"
    metres = miss(-1, problem["end"])
    if not metres + motion.position_error <= MISS:
        yield f"the end is missed by {metres:.3g} m"


def _boundary_velocity_faults(problem: Document, motion: _Motion) -> Iterator[str]:
    for name, edge in ("start_velocity", 0), ("end_velocity", -1):
        if problem[name] == "free":
            continue
        vx, vy, vz = map(motion.number, problem[name])
        miss = math.hypot(
            motion.x.velocities[edge] - vx, motion.y.velocities[edge] - vy, motion.z.velocities[edge] - vz
        )
        if not miss + motion.velocity_error <= MISS:
            yield f"{name} is missed by {miss:.3g} m/s"


def _claim_faults(plan: Document) -> Iterator[str]:
    """Check the stated reward, duration, bounds and status against the trajectory.

    Rewards may differ only by the rounding of their sum, or a large reward would hide the loss of a small one.
    """
    rewards = plan["problem"]["rewards"]
    reward = _total(rewards[target] for target in plan["sequence"])
    duration = _total(plan["trajectory"]["durations"])
    rounding = len(plan["sequence"]) * sys.float_info.epsilon
    for name, actual, slack in ("reward", reward, rounding), ("duration", duration, SLACK):
        if not math.isclose(plan[name], actual, rel_tol=slack):
            yield f"the plan states {name} {plan[name]:.16g}, but its flight gives {actual:.16g}"
    reward_bound = plan["reward_upper_bound"]
    if reward_bound is not None and not reward_bound >= reward * (1 - rounding):
        yield f"reward_upper_bound {reward_bound:.16g} is below the reward collected"
    duration_bound = plan["duration_lower_bound"]
    if duration_bound is not None and not duration_bound <= duration * (1 + SLACK):
        yield f"duration_lower_bound {duration_bound:.10g} is above the duration flown"
    if plan["status"] == "optimal" and (reward_bound is None or reward_bound > reward * (1 + rounding)):
        yield "the status is optimal, but reward_upper_bound does not equal the reward"


def _largest_norm(problem: Document, xs: Iterable[Number], ys: Iterable[Number], zs: Iterable[Number]) -> float:
    """Return the size of the largest vector, in the norm that the problem's limits bound."""
    norms = map(abs, chain(xs, ys, zs)) if problem["limits"] == "per-axis" else map(math.hypot, xs, ys, zs)
    return float(max(norms, default=0))


def _are_finite(rows: Iterable[Iterable[float]]) -> bool:
    return all(map(math.isfinite, chain.from_iterable(rows)))


def _total(numbers: Iterable[float]) -> float:
    try:
        return math.fsum(numbers)
    except OverflowError:
        return math.inf
