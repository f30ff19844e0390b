"""The vehicle: a point mass with limits on speed and thrust (the paper's section 3.1). SI units, z up."""

import reprlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError


@dataclass(frozen=True)
class Vehicle:
    """A point mass. The thrust limit bounds acceleration minus gravity.

    With `limits="magnitude"` speed and thrust are bounded in the Euclidean norm; with `"per-axis"`, in each component.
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
                f"{self.gravity:g} m/s². Raise it, or use `gravity=0` to bound the acceleration itself"
            )

    @property
    def per_axis(self) -> bool:
        return self.limits == "per-axis"

    def norm(self, vectors: ArrayLike) -> np.ndarray:
        """Return the size that the limits on speed and thrust bound, along the last axis."""
        return np.linalg.norm(np.asarray(vectors, dtype=float), np.inf if self.per_axis else 2, axis=-1)
