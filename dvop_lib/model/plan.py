"""What a search finds, and the plan that is made of it."""

from dataclasses import dataclass
from typing import NamedTuple

from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.values import Vector

Detours = tuple[tuple[Vector, ...], ...]  # for each leg, the corners by which its line goes round the zones


class Solution(NamedTuple):
    """A flight within the budget. The bound is given only if it holds in continuous time."""

    sequence: tuple[int, ...]
    trajectory: Trajectory
    reward_upper_bound: float | None = None


@dataclass(frozen=True)
class Plan:
    """A flight through `sequence`, 0-based indices into the problem's targets, and what is proved about it."""

    problem: Problem
    method: str
    seed: int | None
    sequence: tuple[int, ...]
    trajectory: Trajectory
    status: str = "feasible"
    reward_upper_bound: float | None = None
    duration_lower_bound: float | None = None
    cpu_seconds: float = 0.0
    detours: Detours | None = None

    @property
    def reward(self) -> float:
        return self.problem.reward_of(self.sequence)

    @property
    def duration(self) -> float:
        return self.trajectory.duration

    @property
    def gap(self) -> float | None:
        """The share of the bound on reward (from `route`, on time) that separates this plan from it."""
        if (bound := self.reward_upper_bound) is not None:
            return 1 - self.reward / bound if bound else 0.0
        if (bound := self.duration_lower_bound) is not None:
            return self.duration / bound - 1 if bound else 0.0
        return None

    def __repr__(self) -> str:
        return (
            f"<Plan by {self.method}, {self.status}: reward {self.reward:g} from {len(self.sequence)} of "
            f"{len(self.problem.targets)} targets in {self.duration:.2f} s>"
        )
