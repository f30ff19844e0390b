"""What a trajectory asks of the vehicle and of the airspace, and the warnings that follow from it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dvop_planner.mission.waypoints import begins_in_the_air
from dvop_planner.model.autopilots import Autopilot
from dvop_planner.model.geodesy import heights
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import REST
from dvop_planner.model.text import listed, target_name
from dvop_planner.model.vehicle import Vehicle
from dvop_planner.reports.ground_track import (
    closest_approach,
    largest_departure,
    time_aloft,
    vertical_phases,
    waypoints_aloft,
)
from dvop_planner.reports.numbers import metres, seconds, speed

_USUAL_TILT_CAP = 45  # degrees: PX4's MPC_TILTMAX_AIR
_IDLE_THRUST = 0.1  # of the weight
_NOTICEABLE_TIME = 0.01  # seconds
_NOTICEABLE_RATE = 0.05  # m/s
_NOTICEABLE_HEIGHT = 0.1  # metres below or above both ends of a leg
_NOTICEABLE_DIP = 0.01  # metres below every waypoint, where the ground may be
_NOTICEABLE_DEPARTURE = 2  # metres beside a leg's line
_WORTH_SAYING = 0.25  # metres off a leg, where that is no hazard


class _Direction(NamedTuple):
    """A trajectory can leave the heights of its waypoints downwards or upwards. These are the words for each."""

    sign: int
    limit: str  # the field of the problem that stops it
    verb: str
    preposition: str
    comparative: str
    noticeable_beyond_all: float  # metres


_DOWN = _Direction(-1, "floor", "sinks", "below", "lower", _NOTICEABLE_DIP)
_UP = _Direction(1, "ceiling", "climbs", "above", "higher", _NOTICEABLE_HEIGHT)


class _Excursion(NamedTuple):
    """An excursion is a sag below the waypoints, or an overshoot above them."""

    description: str
    metres: float  # beyond the ends of its leg
    height_passed: float  # a floor or a ceiling here would prevent it


def thrusts(plan: Plan) -> np.ndarray:
    """Return the thrust of each step. A problem without gravity is still flown on Earth, so Earth's is added."""
    gravity = plan.problem.vehicle.gravity or Vehicle.gravity
    return np.reshape(plan.trajectory.accelerations, (-1, 3)) + np.array([0, 0, gravity])


def tilts(plan: Plan) -> np.ndarray:
    """Return the tilt of each step in degrees. It is 0 for a step with no thrust or no duration."""
    x, y, z = thrusts(plan).T
    horizontal = np.hypot(x, y)
    has_thrust = np.hypot(horizontal, z) > 1e-4 * plan.problem.vehicle.max_thrust_acceleration
    is_flown = np.greater(plan.trajectory.durations, 0)
    angles = np.degrees(np.arctan2(horizontal, z))
    return np.where(has_thrust & is_flown, angles, 0)


def peaks(plan: Plan) -> Autopilot:
    """Return the least limits of an autopilot that allow the trajectory. The speed is the horizontal one."""
    trajectory = plan.trajectory
    _, velocities, _ = trajectory.at(trajectory.step_times)
    vx, vy, vz = velocities.T
    is_flown = np.greater(trajectory.durations, 0)
    ax, ay, az = np.reshape(trajectory.accelerations, (-1, 3))[is_flown].T
    return Autopilot(
        speed=np.hypot(vx, vy).max(),
        climb_rate=max(0, vz.max()),
        descent_rate=max(0, -vz.min()),
        level_acceleration=np.hypot(ax, ay).max(initial=0),
        vertical_acceleration=np.abs(az).max(initial=0),
    )


def figures(*plans: Plan) -> dict[str, str]:
    """Describe the tilt, the rates, the heights and the track, each under its title, if there is anything to say.

    Several plans are the sorties of one problem, and each figure is then that of the sortie which goes farthest.
    """
    described = {
        "Tilt": _tilt(plans),
        "Rates": _rates(plans),
        "Heights": _heights(plans),
        "Sideways": _sideways(plans),
        "Zones": _zones(plans) if plans[0].problem.polygons else "",
    }
    return {title: text for title, text in described.items() if text}


def _tilt(plans: Sequence[Plan]) -> str:
    if not (degrees := round(max(tilts(plan).max(initial=0) for plan in plans))):
        return ""
    condition = "" if plans[0].problem.vehicle.gravity else f", if flown under a gravity of {Vehicle.gravity} m/s²"
    return f"Tilts by up to {degrees}°{condition}."


def _rates(plans: Sequence[Plan]) -> str:
    peak = Autopilot(*np.max([peaks(plan) for plan in plans], axis=0))
    rates = {"climbs": peak.climb_rate, "descends": peak.descent_rate}
    clauses = [f"{verb} at up to {speed(rate)}" for verb, rate in rates.items() if rate >= _NOTICEABLE_RATE]
    return f"{', and '.join(clauses).capitalize()}." if clauses else ""


def _heights(plans: Sequence[Plan]) -> str:
    problem = plans[0].problem
    flown_heights = np.concatenate([_turning_points(plan)[0] for plan in plans])
    lowest = metres(flown_heights.min())
    highest = metres(flown_heights.max())
    span = lowest if lowest == highest else f"{lowest} to {highest}"
    phases = vertical_phases(plans[0])
    exception = f", apart from the {listed(phases)}" if phases else ""
    sentences = [f"Flies at {'an altitude' if problem.origin else 'a height'} of {span}{exception}."]
    for direction in _DOWN, _UP:
        if direction.limit in problem.envelope:
            found = [(each, number) for number, plan in enumerate(plans) for each in _excursions(plan, direction)]
            worst, number = max(found, key=lambda pair: pair[0].metres, default=(None, 0))
            if worst and worst.metres >= _WORTH_SAYING:
                [limit] = heights(problem, (0, 0, problem.envelope[direction.limit]))
                subject = f"Flight {number + 1}" if len(plans) > 1 else "It"
                sentences.append(f"{subject} {worst.description} ({direction.limit} {metres(limit)}).")
    return " ".join(sentences)


def _sideways(plans: Sequence[Plan]) -> str:
    departures = [largest_departure(plan) for plan in plans]
    worst = departures.index(max(departures))
    distance, _, leg = departures[worst]
    if distance < _WORTH_SAYING:
        return ""
    return f"Swings up to {metres(distance)} wide of the leg {_leg_name(plans[worst], leg)}{_of_sortie(plans, worst)}."


def _zones(plans: Sequence[Plan]) -> str:
    approaches = [closest_approach(plan) for plan in plans]
    closest = min(range(len(plans)), key=lambda number: approaches[number].metres)
    distance, time, zone = approaches[closest]
    when = f"After {seconds(round(time, 1))}{_of_sortie(plans, closest)}"
    clearance = f" (clearance {zone.clearance:.10g} m)" if zone.clearance else ""
    text = f"{when}, it comes within {metres(distance)} of the edge of {zone.title}{clearance}."
    legs = [_leg_name(plan, leg) for plan in plans for leg, corners in enumerate(plan.detours or ()) if corners]
    return f"{text} It makes a detour on the way {listed(legs, 'leg')}." if legs else text


def _of_sortie(plans: Sequence[Plan], index: int) -> str:
    return f" in flight {index + 1}" if len(plans) > 1 else ""


def hazards(plan: Plan) -> Iterator[str]:
    """Yield each warning with the argument that mends it. What a limit of the problem expressly allows is no hazard."""
    if plan.problem.vehicle.gravity:
        yield from _thrust_hazards(plan)
    for direction in _DOWN, _UP:
        if direction.limit not in plan.problem.envelope:
            yield from _height_hazards(plan, direction)
    if plan.problem.max_deviation is None:
        distance, _, leg = largest_departure(plan)
        if distance >= _NOTICEABLE_DEPARTURE:
            yield (
                f"the flight swings {metres(distance)} wide of the leg {_leg_name(plan, leg)}. "
                "Check what stands there, or limit it with `max_deviation`"
            )


def _thrust_hazards(plan: Plan) -> Iterator[str]:
    vehicle = plan.problem.vehicle
    durations = plan.trajectory.durations

    angles = tilts(plan)
    steep_time = np.dot(durations, angles > _USUAL_TILT_CAP)
    inverted_time = np.dot(durations, angles > 90)
    if vehicle.max_tilt is None and steep_time >= _NOTICEABLE_TIME:
        if inverted_time >= _NOTICEABLE_TIME:
            hazard = f"the thrust points downwards for {seconds(inverted_time)}, which is inverted flight"
        else:
            hazard = f"the tilt reaches {angles.max():.0f}°, and many autopilots stop at {_USUAL_TILT_CAP}° or less"
        yield f"{hazard}. Limit it with `max_tilt` and `max_vertical_acceleration`, or with `autopilot`"

    is_idle = np.linalg.norm(thrusts(plan), axis=1) < _IDLE_THRUST * vehicle.gravity
    idle_time = np.dot(durations, is_idle)
    if vehicle.max_vertical_acceleration is None and idle_time >= _NOTICEABLE_TIME:
        yield (
            f"the vehicle falls almost freely for {seconds(idle_time)}, with too little thrust to steer. "
            "Keep the rotors turning with `max_vertical_acceleration`"
        )


def _height_hazards(plan: Plan, direction: _Direction) -> Iterator[str]:
    problem = plan.problem
    waypoint_heights = heights(problem, waypoints_aloft(plan))
    is_from_rest_to_rest = problem.start_velocity == problem.end_velocity == REST
    could_take_off = direction is _DOWN and is_from_rest_to_rest and not begins_in_the_air(plan)
    for description, _, height in _excursions(plan, direction):
        limit = f"`{direction.limit}={_rounded_outwards(height, direction):.10g}`"
        is_kept = direction.sign * (waypoint_heights - height) < 1e-6
        if is_kept.all():
            remedy = f"limit it with {limit}"
        elif could_take_off and is_kept[1:-1].all():
            remedy = f"limit it with `takeoff=True` {limit}"
        else:
            remedy = f"plan the {direction.comparative} points apart and give {limit}"
        yield f"the flight {description}. Check the clearance, or {remedy}"


def _rounded_outwards(height: float, direction: _Direction) -> float:
    """Round a floor down, or a ceiling up, to whole centimetres."""
    centimetres = round(100 * direction.sign * height, 4)  # so that a rounding error adds no centimetre
    return direction.sign * math.ceil(centimetres) / 100


def _excursions(plan: Plan, direction: _Direction) -> Iterator[_Excursion]:
    """Yield where the trajectory goes farthest beyond all its waypoints, and where farthest beyond the ends of one leg.

    If both are on the same leg, only the first counts.
    """
    problem = plan.problem
    flown_heights, legs = _turning_points(plan)

    # Heights are multiplied by the sign, so that a greater value is farther out in either direction.
    flown = direction.sign * flown_heights
    waypoints = direction.sign * heights(problem, waypoints_aloft(plan))
    outer_end_of_leg = np.maximum(waypoints[:-1], waypoints[1:])[legs]
    beyond_all = flown - waypoints.max()
    beyond_leg = flown - outer_end_of_leg

    worst_by_leg = {}  # the index of a turning point, and the signed height that it passes
    if beyond_all.max() >= direction.noticeable_beyond_all:
        point = beyond_all.argmax()
        worst_by_leg[legs[point]] = (point, waypoints.max())
    if beyond_leg.max() >= _NOTICEABLE_HEIGHT:
        point = beyond_leg.argmax()
        worst_by_leg.setdefault(legs[point], (point, outer_end_of_leg[point]))

    for leg, (point, passed) in worst_by_leg.items():
        description = (
            f"{direction.verb} to {metres(flown_heights[point])} on the way {_leg_name(plan, leg)}, "
            f"{metres(beyond_leg[point])} {direction.preposition} that leg"
        )
        yield _Excursion(description, beyond_leg[point], direction.sign * passed)


def _turning_points(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Return the height and the leg of each point where the height may peak, between take-off and landing.

    Within a step z is a parabola, and so very nearly is the altitude, which adds the Earth's curve. So the candidates
    are the edges of each step, and the vertex of the parabola through its start, its middle and its end.
    """
    trajectory = plan.trajectory

    def heights_at(times: np.ndarray) -> np.ndarray:
        positions, _, _ = trajectory.at(times)
        return heights(plan.problem, positions)

    edges = trajectory.step_times
    middles = (edges[:-1] + edges[1:]) / 2
    half_durations = np.diff(edges) / 2
    at_start = heights_at(edges[:-1])
    at_middle = heights_at(middles)
    at_end = heights_at(edges[1:])

    # A vertex is placed from -1, the start of its step, to 1, the end.
    curvature = at_start - 2 * at_middle + at_end
    vertices = np.divide(at_start - at_end, 2 * curvature, out=np.zeros(len(middles)), where=curvature != 0)
    vertex_times = middles + half_durations * vertices.clip(-1, 1)

    times = np.concatenate([edges, vertex_times]).clip(*time_aloft(plan))
    legs = np.searchsorted(trajectory.visit_times, times)
    return heights_at(times), legs


def _leg_name(plan: Plan, leg: int) -> str:
    begin = target_name(plan.problem, plan.sequence[leg - 1]) if leg else "the start"
    end = target_name(plan.problem, plan.sequence[leg]) if leg < len(plan.sequence) else "the end"
    return f"from {begin} to {end}"
