"""What a search finds."""

from typing import NamedTuple

from dvop_lib.model.trajectory import Trajectory


class Solution(NamedTuple):
    """A sequence of targets, and a trajectory through them within the budget.

    The bound on the reward is given only if it holds in continuous time.
    """

    sequence: tuple[int, ...]
    trajectory: Trajectory
    reward_upper_bound: float | None = None
