"""The benchmark instances of the paper, as problems with all our fields: this is `dv.instances`.

They are at rest at both ends, with speed 3, thrust 1.5 and no gravity. Change any of that with `Problem.replace`.
"""

from dvop_lib.model import instances as paper
from dvop_planner.model.problem import Problem

__all__ = ["chao_set_64", "random_ball", "tsiligirides_set_2"]


def tsiligirides_set_2(budget: float | None = None, limits: str = "magnitude") -> Problem:
    """Set 2 of Tsiligirides (1984), 19 targets. Per-axis limits are divided by √2, as in the KOP benchmark."""
    return Problem.of(paper.tsiligirides_set_2(budget, limits))


def chao_set_64(budget: float | None = None, limits: str = "magnitude") -> Problem:
    """The diamond of Chao, Golden and Wasil (1996), 62 targets. Per-axis limits are divided by √2."""
    return Problem.of(paper.chao_set_64(budget, limits))


def random_ball(seed: int, budget: float | None = None, size: int = 15, radius: float = 10.0) -> Problem:
    """Targets of reward 1, uniform in the volume of a ball around the start and end, rounded to the millimetre."""
    return Problem.of(paper.random_ball(seed, budget, size, radius))
