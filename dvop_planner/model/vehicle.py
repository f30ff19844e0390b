"""The paper's vehicle with the optional limits of its flight envelope (docs/envelope.md). SI units, z up."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model import vehicle as paper
from dvop_lib.model.errors import InputError

VEHICLE_ENVELOPE = ("max_tilt", "max_vertical_acceleration", "max_climb_rate", "max_descent_rate")


@dataclass(frozen=True)
class Vehicle(paper.Vehicle):
    """A point mass. The thrust limit bounds acceleration minus gravity.

    With `limits="magnitude"` speed and thrust are bounded in the Euclidean norm; with `"per-axis"`, in each component.
    `max_tilt` is the thrust's angle from the vertical, in degrees.
    """

    _: KW_ONLY
    max_tilt: float | None = None
    max_vertical_acceleration: float | None = None
    max_climb_rate: float | None = None
    max_descent_rate: float | None = None

    def __post_init__(self) -> None:
        vars(self).update({name: values.positive(name, limit) for name, limit in self.envelope.items()})
        super().__post_init__()
        if self.max_tilt is not None and self.max_tilt > 90:
            raise InputError(f"max_tilt is in degrees from the vertical and must be at most 90, not {self.max_tilt:g}")
        if self.max_tilt is not None and not self.gravity:
            raise InputError("max_tilt needs gravity, but gravity is 0: there is no weight for the thrust to lean on")

    @property
    def envelope(self) -> dict[str, float]:
        """The optional limits that are set."""
        return {name: limit for name in VEHICLE_ENVELOPE if (limit := getattr(self, name)) is not None}

    @property
    def rates(self) -> tuple[float, float]:
        """The speeds of the fastest climb and of the fastest descent."""
        climb = min(self.max_climb_rate or math.inf, self.max_speed)
        descent = min(self.max_descent_rate or math.inf, self.max_speed)
        return climb, descent

    @property
    def vertical_accelerations(self) -> tuple[float, float]:
        """The largest acceleration upwards, and the largest downwards."""
        limit = self.max_vertical_acceleration or math.inf
        downward_thrust = 0 if self.max_tilt else self.max_thrust_acceleration  # a tilt limit keeps the thrust upwards
        upwards = min(self.max_thrust_acceleration - self.gravity, limit)
        downwards = min(self.gravity + downward_thrust, limit)
        return upwards, downwards

    @property
    def level_acceleration(self) -> float:
        """The largest acceleration that is possible in every horizontal direction while the height is kept."""
        thrust = self.max_thrust_acceleration
        within_thrust = thrust if self.per_axis else math.sqrt(thrust**2 - self.gravity**2)
        within_tilt = self.gravity * math.tan(math.radians(self.max_tilt)) if self.max_tilt else math.inf
        return min(within_thrust, within_tilt)

    def cruise_times(self, displacements: ArrayLike) -> np.ndarray:
        """Return the time for each displacement at the top speed and rates, which no trajectory beats."""
        climb, descent = self.rates
        rise = np.asarray(displacements, dtype=float)[..., 2]
        return np.maximum(self.norm(displacements) / self.max_speed, np.maximum(rise / climb, -rise / descent))
