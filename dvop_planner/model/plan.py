"""The plan that is made of a search's solution."""

from dataclasses import dataclass

from dvop_lib.model.solution import Solution
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.values import Vector
from dvop_planner.model.problem import Problem

__all__ = ["Detours", "Plan", "Solution"]

Detours = tuple[tuple[Vector, ...], ...]  # for each leg, the corners by which its line goes round the zones


@dataclass(frozen=True)
class Plan:
    """A trajectory through `sequence`, 0-based indices into the problem's targets, and what is proved about it."""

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
