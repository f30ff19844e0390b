"""The problem (the paper's section 3.2). SI units, z up."""

import dataclasses
import math
import reprlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.values import Vector
from dvop_lib.model.vehicle import Vehicle

Velocity = Vector | Literal["free"]
REST: Vector = (0.0, 0.0, 0.0)
MAX_TARGETS = 10_000
DEFAULT_REWARD = 1.0
ROUNDING = 1e-12  # the share by which a given velocity may exceed a limit
_LARGEST_REWARD = 1e100


@dataclasses.dataclass(frozen=True, init=False)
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
    ) -> None:
        self._assign(
            {
                "targets": targets,
                "rewards": rewards,
                "start": start,
                "vehicle": vehicle,
                "end": end,
                "budget": budget,
                "start_velocity": start_velocity,
                "end_velocity": end_velocity,
            }
        )

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other values for any of its fields, or of its vehicle's. Only those are checked again."""
        return self._copy_with({})._changed(changes)

    def waypoints(self, sequence: Iterable[int] | None = None) -> np.ndarray:
        """Return the start, the targets of `sequence` (all by default) and the end, one a row."""
        targets = self.targets if sequence is None else [self.targets[i] for i in sequence]
        return np.array([self.start, *targets, self.end])

    def reward_of(self, sequence: Iterable[int]) -> float:
        return math.fsum(self.rewards[i] for i in sequence)

    def _copy_with(self, checked: Mapping[str, Any]) -> Self:
        """Return a copy with these values, which have been checked before."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **checked)
        return copy

    def _changed(self, changes: dict[str, Any]) -> Self:
        """Apply the changes to this new copy, and return it."""
        if limits := {name: changes.pop(name) for name in vars(self.vehicle) if name in changes}:
            vehicle = self._checked("vehicle", changes.get("vehicle", self.vehicle))
            changes["vehicle"] = dataclasses.replace(vehicle, **limits)
        fields = vars(self)
        if unknown := changes.keys() - fields.keys():
            raise TypeError(f"replace() got an unexpected keyword argument {min(unknown)!r}")
        self._assign({name: changes[name] for name, old in fields.items() if changes.get(name, old) is not old})
        return self

    def _assign(self, given: Mapping[str, Any]) -> None:
        """Check and store the values. They come in the order of the fields, since a check may read earlier ones."""
        for name, value in given.items():
            vars(self)[name] = self._checked(name, value)
        self._check_together(given.keys())

    def _checked(self, name: str, value: Any) -> Any:
        """Return the value of one field as it is stored, with its default filled in."""
        match name:
            case "targets":
                return checked_targets(value)
            case "rewards" if value is None:
                return (DEFAULT_REWARD,) * len(self.targets)
            case "rewards":
                return values.one_per_target(name, value, len(self.targets), checked_reward)
            case "end" if value is None:
                return self.start
            case "start" | "end":
                return values.vector(name, value)
            case "vehicle":
                if not isinstance(value, Vehicle):
                    raise InputError(f"vehicle must be a Vehicle, not {reprlib.repr(value)}")
                return value
            case "budget":
                return None if value is None else values.positive(name, value)
            case "start_velocity" | "end_velocity":
                return _checked_velocity(name, value)
        raise KeyError(f"the field {name} has no check")

    def _check_together(self, changed: Collection[str]) -> None:
        """Check what concerns several fields. `changed` names those that are new."""
        values.check_length("rewards", self.rewards, len(self.targets))
        for name, velocity in ("start_velocity", self.start_velocity), ("end_velocity", self.end_velocity):
            if velocity != "free" and velocity != REST and (name in changed or "vehicle" in changed):
                self._check_within_limits(name, velocity)

    def _check_within_limits(self, name: str, velocity: Vector) -> None:
        speed = float(self.vehicle.norm(velocity))
        if speed > self.vehicle.max_speed * (1 + ROUNDING):
            raise InputError(
                f"{name} is {speed:.12g} m/s, which is faster than max_speed {self.vehicle.max_speed:.12g}"
            )


def checked_targets(value: Any) -> tuple[Vector, ...]:
    positions = values.items("targets", value)
    if len(positions) > MAX_TARGETS:
        raise InputError(f"there are {len(positions):,} targets; the limit is {MAX_TARGETS:,}")
    return tuple(values.vector(f"targets[{i}]", position) for i, position in enumerate(positions))


def checked_reward(name: str, value: Any) -> float:
    return values.non_negative(name, value, _LARGEST_REWARD)


def _checked_velocity(name: str, value: Any) -> Velocity:
    if not isinstance(value, str):
        return values.vector(name, value)
    if value not in ("free", "rest"):
        raise InputError(f"{name} must be a vector, 'rest' or 'free', not {reprlib.repr(value)}")
    return "free" if value == "free" else REST
