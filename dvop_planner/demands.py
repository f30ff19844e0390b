"""What a flight asks of the vehicle and of the airspace, and the warnings that follow from it."""

import math
from collections.abc import Iterator

import numpy as np

from dvop_lib.model.autopilots import Autopilot
from dvop_lib.model.plan import Plan
from dvop_lib.model.vehicle import Vehicle
from dvop_planner.geodesy import heights
from dvop_planner.words import target_name

_USUAL_TILT_CAP = 45  # degrees: PX4's MPC_TILTMAX_AIR
_IDLE_THRUST = 0.1  # of the weight
_NOTICEABLE_TIME = 0.01  # seconds
_NOTICEABLE_STRAY = 0.1  # metres beyond a leg's ends
_NOTICEABLE_ESCAPE = 0.01  # metres beyond every point of the flight, where the ground may be
_SAG, _OVERSHOOT = -1, 1


def thrusts(plan: Plan) -> np.ndarray:
    """Of each step. A problem without gravity bounds the acceleration itself, but is still flown on Earth."""
    gravity = plan.problem.vehicle.gravity or Vehicle.gravity
    return np.reshape(plan.trajectory.accelerations, (-1, 3)) + np.array([0, 0, gravity])


def tilts(plan: Plan) -> np.ndarray:
    """Of each step, in degrees. A step with no thrust has no angle, and one with no duration is not flown."""
    x, y, z = thrusts(plan).T
    has_thrust = np.hypot(np.hypot(x, y), z) > 1e-4 * plan.problem.vehicle.max_thrust_acceleration
    return np.where(has_thrust & np.greater(plan.trajectory.durations, 0), np.degrees(np.arctan2(np.hypot(x, y), z)), 0)


def peaks(plan: Plan) -> Autopilot:
    """The least limits of an autopilot that allow the flight. The speed is the level one."""
    flight = plan.trajectory
    velocities = flight.at(np.cumsum([0, *flight.durations]))[1]
    accelerations = np.reshape(flight.accelerations, (-1, 3))[np.greater(flight.durations, 0)]
    return Autopilot(
        speed=np.hypot(*velocities.T[:2]).max(),
        climb_rate=max(0, velocities[:, 2].max()),
        descent_rate=max(0, -velocities[:, 2].min()),
        level_acceleration=np.hypot(*accelerations.T[:2]).max(initial=0),
        vertical_acceleration=np.abs(accelerations[:, 2]).max(initial=0),
    )


def figures(plan: Plan) -> dict[str, str]:
    """The tilt, the rates and the heights in words, by their titles."""
    problem, most, levels = plan.problem, peaks(plan), _turning_points(plan)[1]
    on_earth = "" if problem.vehicle.gravity else f", if flown under a gravity of {Vehicle.gravity} m/s²"
    span = f"{'altitude' if problem.origin else 'z'} from {_metres(levels.min())} to {_metres(levels.max())}"
    allowed = [
        f"keeping the {wall}, it {stray}"
        for side, wall in ((_SAG, "floor"), (_OVERSHOOT, "ceiling"))
        if wall in problem.envelope
        for stray, _ in _strays(plan, side)
    ]
    return {
        "Tilt": f"up to {tilts(plan).max(initial=0):.1f}°{on_earth}",
        "Rates": f"climb up to {most.climb_rate:.2f} m/s, descent up to {most.descent_rate:.2f} m/s",
        "Heights": "; ".join([span, *allowed]),
    }


def hazards(plan: Plan) -> Iterator[str]:
    """Each with the flag that mends it. What a limit of the problem expressly allows is no hazard."""
    if plan.problem.vehicle.gravity:
        yield from _thrust_hazards(plan)
    given = heights(plan.problem, plan.problem.waypoints(plan.sequence))
    for side, wall, way in (_SAG, "floor", "lower"), (_OVERSHOOT, "ceiling", "higher"):
        for stray, level in () if wall in plan.problem.envelope else _strays(plan, side):
            flag = f"--{wall} {side * math.ceil(round(100 * side * level, 4)) / 100 + 0.0:.10g}"  # rounded outwards
            if (side * (given - level)).max() < 1e-6:
                yield f"the flight {stray}. Check the clearance, or limit it with {flag}"
            else:
                yield f"the flight {stray}. Check the clearance, or plan the {way} points apart and give {flag}"


def _thrust_hazards(plan: Plan) -> Iterator[str]:
    vehicle, durations, angles = plan.problem.vehicle, plan.trajectory.durations, tilts(plan)
    if vehicle.max_tilt is None and np.dot(durations, angles > _USUAL_TILT_CAP) >= _NOTICEABLE_TIME:
        if (inverted := np.dot(durations, angles > 90)) >= _NOTICEABLE_TIME:
            matter = f"the thrust points downwards for {inverted:.2f} s, which is inverted flight"
        else:
            matter = f"the tilt reaches {angles.max():.0f}°, and many autopilots stop at {_USUAL_TILT_CAP}° or less"
        yield f"{matter}. Limit it with --max-tilt and --max-vertical-acceleration, or with --autopilot"
    idle = np.dot(durations, np.linalg.norm(thrusts(plan), axis=1) < _IDLE_THRUST * vehicle.gravity)
    if vehicle.max_vertical_acceleration is None and idle >= _NOTICEABLE_TIME:
        yield (
            f"the vehicle falls almost freely for {idle:.2f} s, with too little thrust to steer. "
            "Keep the rotors turning with --max-vertical-acceleration"
        )


def _strays(plan: Plan, side: int) -> Iterator[tuple[str, float]]:
    """Where the flight goes farthest beyond all its points, and beyond one leg's ends; each with that leg's limit."""
    times, levels, legs = _turning_points(plan)
    given = side * heights(plan.problem, plan.problem.waypoints(plan.sequence))
    limits = np.maximum(given[:-1], given[1:])[legs]
    escapes, strays = side * levels - given.max(), side * levels - limits
    found = {}
    if escapes.max() >= _NOTICEABLE_ESCAPE:
        found[legs[escapes.argmax()]] = escapes.argmax(), given.max()
    if strays.max() >= _NOTICEABLE_STRAY:
        found.setdefault(legs[strays.argmax()], (strays.argmax(), limits[strays.argmax()]))
    stops = ["the start", *(target_name(plan.problem, target) for target in plan.sequence), "the end"]
    verb, where = ("sags", "below") if side == _SAG else ("overshoots", "above")
    for leg, (i, limit) in found.items():
        words = (
            f"{verb} {_metres(strays[i])} {where} its leg from {stops[leg]} to {stops[leg + 1]}, "
            f"to {'altitude' if plan.problem.origin else 'z ='} {_metres(levels[i])} at {times[i]:.2f} s"
        )
        yield words, side * limit


def _turning_points(plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The time, the height and the leg of each point where the height may peak.

    Within a step z is a parabola, and so very nearly is the altitude, which adds the Earth's curve.
    """
    flight = plan.trajectory
    edges = np.cumsum([0, *flight.durations])
    middles, halves = (edges[:-1] + edges[1:]) / 2, np.diff(edges) / 2
    first, middle, last = (heights(plan.problem, flight.at(t)[0]) for t in (edges[:-1], middles, edges[1:]))
    bend = 2 * (first - 2 * middle + last)
    vertices = middles + halves * np.divide(first - last, bend, out=np.zeros(len(bend)), where=bend != 0).clip(-1, 1)
    times = np.concatenate([edges, vertices])
    return times, heights(plan.problem, flight.at(times)[0]), np.searchsorted(flight.visit_times, times)


def _metres(length: float) -> str:
    return f"{round(length, 2) + 0.0:.2f} m"  # adding zero turns -0.0 into 0.0
