"""The four flight times that the paper's branch and bound asks for."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from dvop_lib.bounds.milp import Triplet
from dvop_lib.bounds.milp_solvers import ExpiredError
from dvop_lib.flight import nlp
from dvop_lib.model.errors import SolverError
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.runtime.stopping import StoppingCriterion

Program = Callable[..., Trajectory]  # one of the four in `nlp`


class Costs:
    """Solves each cost when it is first asked for, with the trajectory solver `fly`, and remembers it.

    A failed solve counts as no time at all, so that it prunes nothing.
    """

    def __init__(
        self, problem: Problem, watch: StoppingCriterion, fly: nlp.TrajectorySolver = nlp.minimum_time
    ) -> None:
        self._problem = problem
        self._stopping = watch
        self._fly = fly
        self._budget = problem.budget or math.inf
        self._known: dict[Program, dict[tuple[int, ...], float]] = defaultdict(dict)
        self.primitives: dict[Triplet, float] = {}  # which hold for any budget
        self.failures = 0
        self.progress = ""  # of the search, shown while a node's many primitives are solved
        self._solved = 0

    def full(self, sequence: tuple[int, ...]) -> Trajectory | None:
        return self._trajectory(nlp.full, sequence)

    def fits(self, sequence: tuple[int, ...]) -> bool:
        """Tell whether C(S) is within the budget."""
        return self._cost(nlp.full, sequence) <= self._budget

    def end_relaxed(self, sequence: tuple[int, ...]) -> float:
        return self._cost(nlp.end_relaxed, sequence)

    def start_relaxed(self, sequence: tuple[int, ...]) -> float:
        return self._cost(nlp.start_relaxed, sequence)

    def primitive(self, before: int, via: int, after: int | None) -> float:
        if after is not None and after < before:  # a trajectory in reverse has the same accelerations
            before, after = after, before
        if (before, via, after) not in self.primitives:
            self.primitives |= self._primitives_with(before, via, after)
        return self.primitives[before, via, after]

    def prepare(self, program: Program, sequences: Iterable[tuple[int, ...]]) -> None:
        """Solve those of the sequences that are new to this program."""
        known = self._known[program]
        new = [sequence for sequence in dict.fromkeys(sequences) if sequence not in known]
        if new:
            known.update(self._solve(program, new))

    def _cost(self, program: Program, sequence: tuple[int, ...]) -> float:
        if sequence not in self._known[program]:
            self.prepare(program, [sequence])
        return self._known[program][sequence]

    def _solve(self, program: Program, sequences: list[tuple[int, ...]]) -> dict[tuple[int, ...], float]:
        return {sequence: self._duration(program, sequence) for sequence in sequences}

    def _primitives_with(self, before: int, via: int, after: int | None) -> dict[Triplet, float]:
        """Solve this primitive. A subclass may solve others with it."""
        return {(before, via, after): self._duration(nlp.primitive, before, via, after)}

    def _duration(self, program: Program, *targets: Any) -> float:
        trajectory = self._trajectory(program, *targets)
        return 0.0 if trajectory is None else trajectory.duration

    def _trajectory(self, program: Program, *targets: Any) -> Trajectory | None:
        self._announce(1)
        try:
            return program(self._problem, *targets, fly=self._fly)
        except SolverError:
            self.failures += 1
            return None

    def _announce(self, solves: int) -> None:
        """Before so many solves, show the progress, or raise `ExpiredError` if the search must stop."""
        if self._stopping.expired:
            raise ExpiredError
        self._stopping.show(f"{self.progress}{self._solved:,} flights solved")
        self._solved += solves
