"""The problem (the paper's section 3.2), and the optional floor and ceiling of its envelope. SI units, z up."""

import math
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.autopilots import preset_vehicle
from dvop_lib.model.errors import InputError
from dvop_lib.model.values import Vector
from dvop_lib.model.vehicle import Vehicle

Velocity = Vector | Literal["free"]
REST: Vector = (0.0, 0.0, 0.0)
MAX_TARGETS = 10_000
ALTITUDE_FRAMES = ("sea", "home", "terrain")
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
    ) -> None:
        if autopilot is not None and isinstance(vehicle, Vehicle | None):
            vehicle = preset_vehicle(autopilot, vars(vehicle) if vehicle else {})
        if not isinstance(vehicle, Vehicle):
            raise InputError(f"vehicle must be a Vehicle, not {reprlib.repr(vehicle)}")
        positions = values.items("targets", targets)
        if (count := len(positions)) > MAX_TARGETS:
            raise InputError(f"there are {count:,} targets; the limit is {MAX_TARGETS:,}")
        prizes = [1.0] * count if rewards is None else _one_per_target("rewards", rewards, count)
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
            z_is_altitude=z_is_altitude,
            altitude_frame=altitude_frame,
        )
        _check_frame(self)
        _check_heights(self)
        if autopilot is not None:
            heights = self.waypoints()[:, 2].tolist()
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
        """A copy with other values for any of its fields, or of its vehicle's."""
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
    if not isinstance(problem.z_is_altitude, bool):
        raise InputError(f"z_is_altitude must be true or false, not {reprlib.repr(problem.z_is_altitude)}")
    if problem.altitude_frame not in (None, *ALTITUDE_FRAMES):
        frames = ", ".join(ALTITUDE_FRAMES)
        raise InputError(f"altitude_frame must be one of {frames}, not {reprlib.repr(problem.altitude_frame)}")


def _check_heights(problem: Problem) -> None:
    """Each end lies within floor and ceiling, with room to brake from its velocity, or to gather it."""
    (floor, ceiling), (upwards, downwards) = problem.height_range, problem.vehicle.vertical_accelerations
    if floor > ceiling:
        raise InputError(f"floor is {floor - ceiling:.4g} m over the ceiling")
    ends = ("start", problem.start, problem.start_velocity, 1), ("end", problem.end, problem.end_velocity, -1)
    for name, point, velocity, forwards in ends:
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
