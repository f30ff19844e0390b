"""The benchmark instances of the paper: at rest at both ends, speed 3, thrust 1.5, no gravity.

Change any of that with `Problem.replace`.
"""

import math

import numpy as np

from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle

__all__ = ["chao_set_64", "random_ball", "tsiligirides_set_2"]

_SET_2 = [
    (5.7, 11.4, 20), (4.4, 12.3, 20), (2.8, 14.3, 30), (3.2, 10.3, 15), (3.5, 9.8, 15), (4.4, 8.4, 10), (7.8, 11.0, 20),
    (8.8, 9.8, 20), (7.7, 8.2, 20), (6.3, 7.9, 15), (5.4, 8.2, 10), (5.8, 6.8, 10), (6.7, 5.8, 25), (13.8, 13.1, 40),
    (14.1, 14.2, 40), (11.2, 13.6, 30), (9.7, 16.4, 30), (9.5, 18.8, 50), (4.7, 16.8, 30),
]  # fmt: skip


def tsiligirides_set_2(budget: float | None = None, limits: str = "magnitude") -> Problem:
    """Set 2 of Tsiligirides (1984), 19 targets. Per-axis limits are divided by √2, as in the KOP benchmark."""
    targets = [(x, y) for x, y, _ in _SET_2]
    rewards = [reward for _, _, reward in _SET_2]
    return Problem(targets, rewards, start=(4.6, 7.1), end=(5.0, 5.6), budget=budget, vehicle=_vehicle(limits))


def chao_set_64(budget: float | None = None, limits: str = "magnitude") -> Problem:
    """The diamond of Chao, Golden and Wasil (1996), 62 targets. Per-axis limits are divided by √2."""
    targets = [(x, y) for y in range(-6, 7) for x in range(-7, 8) if abs(x) + abs(y) <= 7 and (x + y) % 2]
    rewards = [3 * (7 + abs(x) - abs(y)) for x, y in targets]
    return Problem(targets, rewards, start=(0, -7), end=(0, 7), budget=budget, vehicle=_vehicle(limits))


def random_ball(seed: int, budget: float | None = None, size: int = 15, radius: float = 10.0) -> Problem:
    """Targets of reward 1, uniform in the volume of a ball around the start and end, rounded to the millimetre."""
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(size, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    targets = directions * radius * np.cbrt(rng.random((size, 1)))
    return Problem(targets.round(3), start=(0, 0, 0), budget=budget, vehicle=_vehicle("magnitude"))


def _vehicle(limits: str) -> Vehicle:
    share = math.sqrt(2) if limits == "per-axis" else 1
    return Vehicle(3 / share, 1.5 / share, gravity=0, limits=limits)
