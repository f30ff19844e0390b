"""The vehicle and the problem (the paper's section 3). SI units, z up."""

import math
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.values import Vector

Velocity = Vector | Literal["free"]
REST: Vector = (0.0, 0.0, 0.0)
MAX_TARGETS = 10_000
_LARGEST_REWARD = 1e100


@dataclass(frozen=True)
class Vehicle:
    """A point mass. The thrust limit bounds acceleration minus gravity.

    With `limits="magnitude"` both limits bound the Euclidean norm; with `"per-axis"`, each component.
    """

    max_speed: float
    max_thrust_acceleration: float
    gravity: float = 9.81
    limits: str = "magnitude"

    def __post_init__(self) -> None:
        vars(self).update(
            max_speed=values.positive("max_speed", self.max_speed),
            max_thrust_acceleration=values.positive("max_thrust_acceleration", self.max_thrust_acceleration),
            gravity=values.non_negative("gravity", self.gravity),
        )
        if self.limits not in ("magnitude", "per-axis"):
            raise InputError(f"limits must be 'magnitude' or 'per-axis', not {reprlib.repr(self.limits)}")
        if self.max_thrust_acceleration <= self.gravity:
            raise InputError(
                f"max_thrust_acceleration {self.max_thrust_acceleration:g} cannot hold the vehicle up against gravity "
                f"{self.gravity:g}. It is thrust over mass, not the acceleration that is left, so hovering alone takes "
                f"{self.gravity:g} m/s². Raise it, or use --gravity 0 to bound the acceleration itself"
            )

    @property
    def per_axis(self) -> bool:
        return self.limits == "per-axis"

    def norm(self, vectors: ArrayLike) -> np.ndarray:
        """The size that the limits bound, along the last axis."""
        return np.linalg.norm(np.asarray(vectors, dtype=float), np.inf if self.per_axis else 2, axis=-1)


class Origin(NamedTuple):
    """Where local east-north-up metres are zero: WGS 84 degrees, and an altitude in metres."""

    lat: float
    lon: float
    alt: float


@dataclass(frozen=True, init=False)
class Problem:
    """Targets with rewards, a vehicle, and a budget of flight time from `start` to `end`.

    Rewards are 1 each and `end` is `start` unless given. A boundary velocity is a vector, "rest" or "free".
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

    def __init__(
        self,
        targets: ArrayLike,
        rewards: ArrayLike | None = None,
        *,
        start: ArrayLike,
        vehicle: Vehicle,
        end: ArrayLike | None = None,
        budget: float | None = None,
        start_velocity: ArrayLike = "rest",
        end_velocity: ArrayLike = "rest",
        names: Iterable[str] | None = None,
        origin: ArrayLike | None = None,
    ) -> None:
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
        )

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
    return velocity
