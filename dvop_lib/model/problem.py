"""The problem (the paper's section 3.2), with the optional fields of an envelope and of a job. SI units, z up."""

import math
import reprlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.values import Vector
from dvop_lib.model.vehicle import Vehicle
from dvop_planner.model.autopilots import preset_vehicle
from dvop_planner.model.constraint_verifier import depth
from dvop_planner.model.zones import Polygon, checked_zones, named_zones

Velocity = Vector | Literal["free"]
REST: Vector = (0.0, 0.0, 0.0)
MAX_TARGETS = 10_000
ALTITUDE_FRAMES = ("sea", "home", "terrain")
NO_JOB: dict[str, Any] = {
    "holds": None,
    "required": None,
    "takeoff": False,
    "keep_out": (),
    "keep_in": None,
    "max_deviation": None,
}
ON_THE_EDGE = 2e-7  # metres; a point that is no deeper in a zone lies on its edge, which is allowed
_LARGEST_REWARD = 1e100


class Origin(NamedTuple):
    """Where local east-north-up metres are zero: WGS 84 degrees, and an altitude in metres."""

    lat: float
    lon: float
    alt: float


@dataclass(frozen=True, init=False)
class Problem:
    """Targets with rewards, a vehicle, and a budget of flight time from `start` to `end`.

    Rewards are 1 each and `end` is `start` unless given. A boundary velocity is a vector, "rest" or "free".
    An `autopilot` supplies the limits that are not given, with the lowest and highest point as floor and ceiling.
    docs/jobs.md explains the fields from `holds` on. `holds` and `required` are None if no target has one.
    """

    targets: tuple[Vector, ...]
    rewards: tuple[float, ...]
    start: Vector
    vehicle: Vehicle
    end: Vector
    budget: float | None
    start_velocity: Velocity
    end_velocity: Velocity
    names: tuple[str, ...] | None
    origin: Origin | None
    floor: float | None
    ceiling: float | None
    z_is_altitude: bool  # above the origin's, as opposed to the height over the plane through the origin
    altitude_frame: str | None  # what the altitudes are measured from
    holds: tuple[float, ...] | None  # seconds at rest at each target
    required: tuple[bool, ...] | None
    takeoff: bool  # start and end may lie under the floor, which the flight reaches and leaves vertically
    keep_out: tuple[Polygon, ...]
    keep_in: Polygon | None
    max_deviation: float | None  # from a leg's line, seen from above

    def __init__(
        self,
        targets: ArrayLike,
        rewards: ArrayLike | None = None,
        *,
        start: ArrayLike,
        vehicle: Vehicle | None = None,
        end: ArrayLike | None = None,
        budget: float | None = None,
        start_velocity: ArrayLike = "rest",
        end_velocity: ArrayLike = "rest",
        names: Iterable[str] | None = None,
        origin: ArrayLike | None = None,
        floor: float | None = None,
        ceiling: float | None = None,
        z_is_altitude: bool = False,
        altitude_frame: str | None = None,
        autopilot: str | None = None,
        holds: ArrayLike | None = None,
        required: ArrayLike | None = None,
        takeoff: bool = False,
        keep_out: Iterable[ArrayLike] | None = None,
        keep_in: ArrayLike | None = None,
        max_deviation: float | None = None,
    ) -> None:
        if autopilot is not None and isinstance(vehicle, Vehicle | None):
            vehicle = preset_vehicle(autopilot, vars(vehicle) if vehicle else {})
        if not isinstance(vehicle, Vehicle):
            raise InputError(f"vehicle must be a Vehicle, not {reprlib.repr(vehicle)}")
        positions = values.items("targets", targets)
        if (count := len(positions)) > MAX_TARGETS:
            raise InputError(f"there are {count:,} targets; the limit is {MAX_TARGETS:,}")
        prizes = [1.0] * count if rewards is None else _one_per_target("rewards", rewards, count)
        zones, fence = checked_zones(keep_out, keep_in)
        vars(self).update(
            targets=tuple(values.vector(f"targets[{i}]", position) for i, position in enumerate(positions)),
            rewards=tuple(values.non_negative(f"rewards[{i}]", r, _LARGEST_REWARD) for i, r in enumerate(prizes)),
            start=values.vector("start", start),
            vehicle=vehicle,
            end=values.vector("end", start if end is None else end),
            budget=None if budget is None else values.positive("budget", budget),
            start_velocity=_velocity("start_velocity", start_velocity, vehicle),
            end_velocity=_velocity("end_velocity", end_velocity, vehicle),
            names=None if names is None else _names(names, count),
            origin=None if origin is None else _origin(origin),
            floor=None if floor is None else values.number("floor", floor),
            ceiling=None if ceiling is None else values.number("ceiling", ceiling),
            z_is_altitude=values.boolean("z_is_altitude", z_is_altitude),
            altitude_frame=altitude_frame,
            holds=_unless_all_zero("holds", holds, count, values.non_negative),
            required=_unless_all_zero("required", required, count, values.boolean),
            takeoff=values.boolean("takeoff", takeoff),
            keep_out=zones,
            keep_in=fence,
            max_deviation=None if max_deviation is None else values.non_negative("max_deviation", max_deviation),
        )
        if self.takeoff and self.floor is None:
            vars(self).update(floor=min(z for _, _, z in self.targets or [self.start, self.end]))
        _check_frame(self)
        _check_job(self)
        _check_heights(self)
        if autopilot is not None:
            heights = self.waypoints()[:, 2].tolist()
            if self.takeoff:
                heights.append(self.floor)
            vars(self).update(
                floor=min(heights) if self.floor is None else self.floor,
                ceiling=max(heights) if self.ceiling is None else self.ceiling,
            )
            _check_heights(self)

    @property
    def envelope(self) -> dict[str, float]:
        """The optional limits that are set, of the vehicle and of the heights."""
        heights = {"floor": self.floor, "ceiling": self.ceiling}
        return self.vehicle.envelope | {name: height for name, height in heights.items() if height is not None}

    @property
    def job(self) -> list[str]:
        """The names of the fields of a job that are set."""
        return [name for name, unset in NO_JOB.items() if getattr(self, name) != unset]

    @property
    def height_range(self) -> tuple[float, float]:
        """The floor and the ceiling, infinite where there is none."""
        return -math.inf if self.floor is None else self.floor, math.inf if self.ceiling is None else self.ceiling

    def why_outside(self, point: Vector) -> str:
        """Such as "2 m under the floor"; empty for a point within the envelope."""
        floor, ceiling = self.height_range
        if point[2] < floor:
            return f"{floor - point[2]:.4g} m under the floor"
        return f"{point[2] - ceiling:.4g} m over the ceiling" if point[2] > ceiling else ""

    def replace(self, **changes: Any) -> "Problem":
        """A copy with other values for any of its fields, or of its vehicle's. Holds and `required` follow targets."""
        if "targets" in changes and (self.holds or self.required):
            changes["targets"] = values.items("targets", changes["targets"])
            changes = _carried_over(self, changes["targets"]) | changes
        limits = {name: changes.pop(name) for name in vars(self.vehicle) if name in changes}
        return replace(self, vehicle=replace(changes.pop("vehicle", self.vehicle), **limits), **changes)

    def waypoints(self, sequence: Iterable[int] | None = None) -> np.ndarray:
        """The start, the targets of `sequence` (all by default) and the end, one a row."""
        targets = self.targets if sequence is None else [self.targets[i] for i in sequence]
        return np.array([self.start, *targets, self.end])

    def reward_of(self, sequence: Iterable[int]) -> float:
        return math.fsum(self.rewards[i] for i in sequence)


def _one_per_target(name: str, value: Any, count: int) -> list[Any]:
    entries = values.items(name, value)
    if len(entries) != count:
        raise InputError(f"{name} has {len(entries)} entries, but targets has {count}")
    return entries


def _unless_all_zero(name: str, value: Any, count: int, check: Callable[[str, Any], Any]) -> tuple[Any, ...] | None:
    entries = [] if value is None else _one_per_target(name, value, count)
    checked = tuple(check(f"{name}[{i}]", entry) for i, entry in enumerate(entries))
    return checked if any(checked) else None


def _carried_over(problem: Problem, targets: list[Any]) -> dict[str, list[Any]]:
    """The holds and `required` of the old target at each new one's place. Targets that were moved keep their own."""
    at_place = defaultdict(list)
    for i, place in enumerate(problem.targets):
        at_place[place].append(i)
    matches = (at_place[values.vector(f"targets[{i}]", target)] for i, target in enumerate(targets))
    sources = [match.pop(0) if match else None for match in matches]
    if None in sources and len(targets) == len(problem.targets):
        return {}
    fields = {"holds": problem.holds, "required": problem.required}
    return {name: [0 if i is None else old[i] for i in sources] for name, old in fields.items() if old}


def _names(value: Any, count: int) -> tuple[str, ...]:
    names = _one_per_target("names", value, count)
    for i, name in enumerate(names):
        if not isinstance(name, str):
            raise InputError(f"names[{i}] must be text, not {reprlib.repr(name)}")
    return tuple(map(str, names))


def _origin(value: Any) -> Origin:
    origin = Origin(*values.vector("origin", value))
    if abs(origin.lat) > 90 or abs(origin.lon) > 180:
        raise InputError(f"origin must be a latitude, a longitude and an altitude, not {list(origin)}")
    return origin


def _velocity(name: str, value: Any, vehicle: Vehicle) -> Velocity:
    if isinstance(value, str):
        if value not in ("free", "rest"):
            raise InputError(f"{name} must be a vector, 'rest' or 'free', not {reprlib.repr(value)}")
        return "free" if value == "free" else REST
    velocity = values.vector(name, value)
    if (speed := float(vehicle.norm(velocity))) > vehicle.max_speed * (1 + 1e-12):
        raise InputError(f"{name} is {speed:.12g} m/s, which is faster than max_speed {vehicle.max_speed:.12g}")
    for motion, rate, limit in (
        ("climbs", velocity[2], "max_climb_rate"),
        ("descends", -velocity[2], "max_descent_rate"),
    ):
        if rate > (most := vehicle.envelope.get(limit, math.inf)) * (1 + 1e-12):
            raise InputError(f"{name} {motion} at {rate:.12g} m/s, which is faster than {limit} {most:.12g}")
    return velocity


def _check_frame(problem: Problem) -> None:
    if problem.altitude_frame not in (None, *ALTITUDE_FRAMES):
        frames = ", ".join(ALTITUDE_FRAMES)
        raise InputError(f"altitude_frame must be one of {frames}, not {reprlib.repr(problem.altitude_frame)}")


def _check_job(problem: Problem) -> None:
    if problem.takeoff and problem.end_velocity != REST:
        raise InputError("takeoff needs the end at rest, but end_velocity is given")
    if problem.takeoff and problem.start_velocity != REST and problem.start[2] < problem.height_range[0]:
        raise InputError("takeoff needs a start under the floor to be at rest, but start_velocity is given")
    for zone, polygon in named_zones(problem.keep_out, problem.keep_in):
        corners = [complex(*corner) for corner in polygon]
        side, sign = ("outside", -1) if zone == "keep_in" else ("inside", 1)
        for name, (x, y, _) in ("start", problem.start), ("end", problem.end):
            if (metres := sign * depth(complex(x, y), corners)) > ON_THE_EDGE:
                raise InputError(f"{name} is {metres:.4g} m {side} {zone}")


def _check_heights(problem: Problem) -> None:
    """Each end lies within floor and ceiling, with room to brake from its velocity, or to gather it."""
    (floor, ceiling), (upwards, downwards) = problem.height_range, problem.vehicle.vertical_accelerations
    if floor > ceiling:
        raise InputError(f"floor is {floor - ceiling:.4g} m over the ceiling")
    ends = ("start", problem.start, problem.start_velocity, 1), ("end", problem.end, problem.end_velocity, -1)
    for name, point, velocity, forwards in ends:
        if problem.takeoff and point[2] < floor:
            continue
        if reason := problem.why_outside(point):
            raise InputError(f"{name} is {reason}")
        rate = 0 if velocity == "free" else forwards * velocity[2]
        wall, room, braking = (
            ("ceiling", ceiling - point[2], downwards) if rate > 0 else ("floor", point[2] - floor, upwards)
        )
        if (needed := rate**2 / (2 * braking)) > room:
            raise InputError(
                f"{name}_velocity has a vertical part that needs {needed:.4g} m of height, "
                f"but the {wall} is {room:.4g} m from the {name}; move it with --{wall}"
            )
