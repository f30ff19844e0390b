"""Move a measured state, which is noisy, to the nearest one that keeps the problem's limits."""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.model.errors import InputError
from dvop_lib.model.values import Vector
from dvop_planner.model.problem import Problem

MOST_NOISE = 1.0  # metres, and m/s
ROUNDING = 1e-5  # the same, of a difference that is no noise and is not worth a word
_ZONE_MARGIN = 2.5e-3  # metres, which keep a state out of the narrow gaps that count as closed
_SPARE_ROOM = 0.02  # of the height that a state lacks for braking, which it gets on top


class State(NamedTuple):
    position: Vector
    velocity: Vector

    def differences(self, other: "State") -> tuple[float, float]:
        """Return the metres and the m/s between the two."""
        return math.dist(self.position, other.position), math.dist(self.velocity, other.velocity)


def why_not_allowed(problem: Problem, state: State) -> str:
    """Return what keeps an airborne problem from starting in this state; an empty text if nothing does."""
    try:
        problem.replace(start=state.position, start_velocity=state.velocity)
    except InputError as error:
        return str(error).partition(";")[0].replace("start_velocity", "`velocity`").replace("start is", "`position` is")
    return ""


def nearest_allowed(problem: Problem, state: State) -> State:
    """Return the state itself if it keeps the limits of the airborne problem, and else the nearest that does."""
    if not why_not_allowed(problem, state):
        return state
    (x, y, height), (vx, vy, climb_rate) = _out_of_zones(problem, state)
    vehicle = problem.vehicle
    climb, descent = vehicle.rates
    if not vehicle.per_axis:
        climb_rate *= vehicle.max_speed / max(math.hypot(vx, vy, climb_rate), vehicle.max_speed)
    height, climb_rate = _with_room_to_brake(problem, height, min(max(climb_rate, -descent), climb))

    if vehicle.per_axis:
        vx, vy = np.clip([vx, vy], -vehicle.max_speed, vehicle.max_speed).tolist()
    elif (level_speed := math.hypot(vx, vy)) > (most := math.sqrt(vehicle.max_speed**2 - climb_rate**2)):
        vx, vy = vx * most / level_speed, vy * most / level_speed
    return State((x, y, height), (vx, vy, climb_rate))


def _out_of_zones(problem: Problem, state: State) -> State:
    """Move a position that is in a zone, or outside the fence, to the edge. There it must not move inwards."""
    if not problem.keep_out and not problem.keep_in:
        return state
    import shapely  # late, since it is slow to load

    place = np.array(state.position[:2])
    point = shapely.Point(place)
    surroundings = point.buffer(2 * MOST_NOISE)
    allowed = surroundings & shapely.Polygon(problem.keep_in) if problem.keep_in else surroundings
    for zone in filter(surroundings.intersects, map(shapely.Polygon, problem.keep_out)):
        allowed -= zone
    depth = allowed.distance(point)
    if not depth or (roomy := allowed.buffer(-_ZONE_MARGIN)).is_empty:
        return state

    is_noise = depth > ROUNDING
    edge = np.array(shapely.shortest_line(point, roomy if is_noise else allowed).coords[1])
    velocity = np.array(state.velocity[:2])
    if is_noise:
        outwards = (edge - place) / math.dist(edge, place)
        velocity -= min(velocity @ outwards, 0) * outwards
    x, y = edge.tolist()
    vx, vy = velocity.tolist()
    return State((x, y, state.position[2]), (vx, vy, state.velocity[2]))


def _with_room_to_brake(problem: Problem, height: float, climb_rate: float) -> tuple[float, float]:
    """Return the nearest height and climb rate from which the vehicle can level off between floor and ceiling."""
    floor, ceiling = problem.height_range
    upwards, downwards = problem.vehicle.vertical_accelerations
    towards, bound, braking = (1, ceiling, downwards) if climb_rate > 0 else (-1, floor, upwards)
    between = min(max(height, floor), ceiling)
    room = abs(bound - between)
    lacking = climb_rate**2 / (2 * braking) - room
    if lacking <= 0:
        return between, climb_rate

    # Either the rate falls, or the height moves away from the bound, or some of each.
    spare = _SPARE_ROOM * lacking + 1e-12 * (1 + abs(bound))
    rooms = np.minimum(room + np.linspace(0, lacking + spare, 101), ceiling - floor)
    heights = np.clip(bound - towards * rooms, floor, ceiling)
    climb_rates = towards * np.sqrt(2 * braking * np.maximum(np.abs(bound - heights) - spare, 0))
    changes = np.abs([heights - height, climb_rates - climb_rate])
    nearest = np.lexsort((np.hypot(*changes), changes.max(axis=0) > MOST_NOISE))[0]
    return float(heights[nearest]), float(min(abs(climb_rates[nearest]), abs(climb_rate)) * towards)
