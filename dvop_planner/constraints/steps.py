"""Join trajectories that meet at rest into one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.flight.cone.limits import hover_room
from dvop_planner.model.vehicle import Vehicle

# What a piece may leave to the next ones. Any more is removed at once, so that errors do not add up.
_POSITION_ERROR = 5e-8  # metres
_VELOCITY_ERROR = 1e-12  # m/s


class Steps:
    """A trajectory in the making. It keeps its true position and velocity, in extended precision."""

    def __init__(self, vehicle: Vehicle, start: ArrayLike, initial_velocity: ArrayLike) -> None:
        self._vehicle = vehicle
        self._start = start
        self._initial_velocity = initial_velocity
        self._position = np.array(start, np.longdouble)
        self._velocity = np.array(initial_velocity, np.longdouble)
        self._durations: list[float] = []
        self._accelerations: list[ArrayLike] = []
        self._visit_steps: list[int] = []

    def fly(self, piece: Trajectory) -> None:
        self._visit_steps += [len(self._durations) + step for step in piece.visit_steps]
        self._add(piece.durations, piece.accelerations)

    def visit(self) -> None:
        self._visit_steps.append(len(self._durations))

    def hold(self, seconds: float) -> None:
        if seconds:
            self._add([seconds], [(0.0, 0.0, 0.0)])

    def settle(self, place: ArrayLike) -> None:
        """Come to rest exactly at the place, which is missed by a micrometre at most. That takes two steps."""
        offset = (self._position - np.array(place)).astype(float)
        velocity = self._velocity.astype(float)
        miss, speed = math.hypot(*offset), math.hypot(*velocity)
        if miss > _POSITION_ERROR or speed > _VELOCITY_ERROR:
            _, acceleration = hover_room(self._vehicle)
            dt = max(2 * math.sqrt(miss / acceleration), 4 * speed / acceleration)
            self._add([dt, dt], [-offset / dt**2 - 1.5 * velocity / dt, offset / dt**2 + 0.5 * velocity / dt])

    def trajectory(self) -> Trajectory:
        accelerations = np.array(self._accelerations)
        return Trajectory(self._start, self._initial_velocity, self._durations, accelerations, self._visit_steps)

    def _add(self, durations: tuple[float, ...] | list[float], accelerations: tuple | list) -> None:
        self._durations += durations
        self._accelerations += accelerations
        dt = np.array(durations, np.longdouble)[:, None]
        changes = np.reshape(accelerations, (-1, 3)) * dt
        velocities = self._velocity + np.cumsum(changes, axis=0)  # after each step
        self._position += ((velocities - changes / 2) * dt).sum(axis=0)
        self._velocity += changes.sum(axis=0)
