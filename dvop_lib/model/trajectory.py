"""A trajectory: steps of constant acceleration (the paper's equation 47)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.values import Vector

if TYPE_CHECKING:
    import pandas as pd

MAX_SAMPLES = 2_000_000


class _Knots(NamedTuple):
    """The state at the edges of the steps, one a row."""

    times: np.ndarray
    offsets: np.ndarray  # from the start
    velocities: np.ndarray
    accelerations: np.ndarray  # of the step that follows


@dataclass(frozen=True, init=False, repr=False)
class Trajectory:
    """Accelerations are in the world frame, gravity not subtracted. Visit i happens after `visit_steps[i]` steps."""

    start: Vector
    initial_velocity: Vector
    durations: tuple[float, ...]
    accelerations: tuple[Vector, ...]
    visit_steps: tuple[int, ...]

    def __init__(
        self,
        start: ArrayLike,
        initial_velocity: ArrayLike,
        durations: ArrayLike,
        accelerations: ArrayLike,
        visit_steps: ArrayLike,
    ) -> None:
        vars(self).update(
            start=tuple(np.asarray(start, float).tolist()),
            initial_velocity=tuple(np.asarray(initial_velocity, float).tolist()),
            durations=tuple(np.asarray(durations, float).tolist()),
            accelerations=tuple(map(tuple, np.asarray(accelerations, float).reshape(-1, 3).tolist())),
            visit_steps=tuple(np.asarray(visit_steps, int).tolist()),
        )

    def __repr__(self) -> str:
        return f"<Trajectory: {self.duration:.6g} s in {len(self.durations)} steps, {len(self.visit_steps)} visits>"

    @property
    def duration(self) -> float:
        return math.fsum(self.durations)

    @property
    def step_times(self) -> np.ndarray:
        """The times of the steps' edges, from 0. There is one more than there are steps."""
        return np.cumsum([0.0, *self.durations])

    @property
    def visit_times(self) -> np.ndarray:
        return self._knots.times[list(self.visit_steps)]

    def at(self, times: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return position, velocity and acceleration at each time. A time outside counts as the nearer end."""
        knots = self._knots
        clipped = np.clip(np.asarray(times, float), 0, knots.times[-1])
        last_step = max(len(self.durations) - 1, 0)
        step = np.minimum(np.searchsorted(knots.times, clipped, side="right") - 1, last_step)
        t = (clipped - knots.times[step])[..., None]
        v = knots.velocities[step]
        a = knots.accelerations[step]
        return self.start + (knots.offsets[step] + v * t + a * t * t / 2), v + a * t, a

    def sample(self, dt: float = 0.05) -> "pd.DataFrame":
        """Return t, x, y, z, vx, vy, vz, ax, ay, az every `dt` seconds. The last row is the end."""
        import pandas as pd

        count = math.ceil(self.duration / values.positive("dt", dt) * (1 - 1e-12))
        if count >= MAX_SAMPLES:
            raise InputError(f"dt {dt:g} gives {count + 1:,} samples; the limit is {MAX_SAMPLES:,}")
        times = np.append(np.arange(count) * dt, self.duration)
        columns = ["t", "x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az"]
        return pd.DataFrame(np.column_stack([times, *self.at(times)]), columns=columns)

    @cached_property
    def _knots(self) -> _Knots:
        dt = np.reshape(self.durations, (-1, 1))
        a = np.reshape(self.accelerations, (-1, 3))
        velocities = np.cumsum(np.vstack([self.initial_velocity, a * dt]), axis=0)
        offsets = np.cumsum(np.vstack([np.zeros(3), velocities[:-1] * dt + a * dt * dt / 2]), axis=0)
        return _Knots(self.step_times, offsets, velocities, np.vstack([a, np.zeros(3)]))
