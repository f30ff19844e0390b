"""The vehicle: the paper's point mass (its section 3.1), and the optional limits of its envelope. SI units, z up."""

import math
import reprlib
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError

VEHICLE_ENVELOPE = ("max_tilt", "max_vertical_acceleration", "max_climb_rate", "max_descent_rate")


@dataclass(frozen=True)
class Vehicle:
    """A point mass. The thrust limit bounds acceleration minus gravity.

    With `limits="magnitude"` speed and thrust are bounded in the Euclidean norm; with `"per-axis"`, in each component.
    `max_tilt` is the thrust's angle from the vertical, in degrees.
    """

    max_speed: float
    max_thrust_acceleration: float
    gravity: float = 9.81
    limits: str = "magnitude"
    _: KW_ONLY
    max_tilt: float | None = None
    max_vertical_acceleration: float | None = None
    max_climb_rate: float | None = None
    max_descent_rate: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            {name: values.positive(name, limit) for name, limit in self.envelope.items()},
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
        if self.max_tilt is not None and self.max_tilt > 90:
            raise InputError(f"max_tilt is in degrees from the vertical and must be at most 90, not {self.max_tilt:g}")
        if self.max_tilt is not None and not self.gravity:
            raise InputError("max_tilt needs gravity, but gravity is 0: there is no weight for the thrust to lean on")

    @property
    def per_axis(self) -> bool:
        return self.limits == "per-axis"

    @property
    def envelope(self) -> dict[str, float]:
        """The optional limits that are set."""
        return {name: limit for name in VEHICLE_ENVELOPE if (limit := getattr(self, name)) is not None}

    @property
    def rates(self) -> tuple[float, float]:
        """The fastest climb and the fastest descent."""
        climb, descent = self.max_climb_rate or math.inf, self.max_descent_rate or math.inf
        return min(climb, self.max_speed), min(descent, self.max_speed)

    @property
    def vertical_accelerations(self) -> tuple[float, float]:
        """The most upwards and the most downwards. A tilt limit keeps the thrust from pushing down."""
        thrust, limit = self.max_thrust_acceleration, self.max_vertical_acceleration or math.inf
        return min(thrust - self.gravity, limit), min(self.gravity + (0 if self.max_tilt else thrust), limit)

    @property
    def level_acceleration(self) -> float:
        """The most that keeps the height, in every horizontal direction."""
        thrust, gravity = self.max_thrust_acceleration, self.gravity
        leaning = gravity * math.tan(math.radians(self.max_tilt)) if self.max_tilt else math.inf
        return min(thrust if self.per_axis else math.sqrt(thrust**2 - gravity**2), leaning)

    def norm(self, vectors: ArrayLike) -> np.ndarray:
        """The size that the limits on speed and thrust bound, along the last axis."""
        return np.linalg.norm(np.asarray(vectors, dtype=float), np.inf if self.per_axis else 2, axis=-1)

    def cruise_times(self, displacements: ArrayLike) -> np.ndarray:
        """The time for each at the top speed and rates, which no flight beats."""
        (climb, descent), rise = self.rates, np.asarray(displacements, dtype=float)[..., 2]
        return np.maximum(self.norm(displacements) / self.max_speed, np.maximum(rise / climb, -rise / descent))
