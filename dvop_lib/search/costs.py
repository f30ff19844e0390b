"""The four flight costs that the paper's branch and bound asks for: by a planner, or in batches by the cone program."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import combinations
from typing import Any

import numpy as np

from dvop_lib.bounds.milp import Triplet, cruise_time, entry_time, targets_in_reach
from dvop_lib.bounds.milp_solvers import ExpiredError
from dvop_lib.flight import nlp
from dvop_lib.flight.bracket import bracket
from dvop_lib.flight.cone.solver import Conditions
from dvop_lib.flight.estimate import least_times
from dvop_lib.flight.stretch import Effort
from dvop_lib.model.errors import SolverError
from dvop_lib.model.problem import REST, Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.watch import Watch

Program = Callable[..., Trajectory]  # one of the four in `nlp`
Times = Callable[[np.ndarray, np.ndarray, Conditions], np.ndarray]

_MESH_ERROR = 1.02  # a safe ratio of a flight time to its lower bound

# Whether each begins at the start, and whether it goes on to the end.
_ENDS: dict[Program, tuple[bool, bool]] = {
    nlp.full: (True, True),
    nlp.end_relaxed: (True, False),
    nlp.start_relaxed: (False, True),
    nlp.primitive: (False, False),
}


class Costs:
    """One flight at a time, by any planner. A failed solve counts as no time at all, so that it prunes nothing."""

    def __init__(self, problem: Problem, watch: Watch, fly: nlp.Planner = nlp.minimum_time) -> None:
        self._problem, self._watch, self._fly = problem, watch, fly
        self._budget = problem.budget or math.inf
        self._known: dict[Program, dict[tuple[int, ...], float]] = defaultdict(dict)
        self.primitives: dict[Triplet, float] = {}  # which hold for any budget
        self.failures = 0
        self.progress = ""  # of the search, shown while a node's many primitives are solved
        self._solved = 0
        self._entry_time = cache(partial(entry_time, problem))

    def full(self, sequence: tuple[int, ...]) -> Trajectory | None:
        return self._flight(nlp.full, sequence)

    def fits(self, sequence: tuple[int, ...]) -> bool:
        """Whether C(S) is within the budget."""
        return self._cost(nlp.full, sequence) <= self._budget

    def end_relaxed(self, sequence: tuple[int, ...]) -> float:
        return self._cost(nlp.end_relaxed, sequence)

    def start_relaxed(self, sequence: tuple[int, ...]) -> float:
        return self._cost(nlp.start_relaxed, sequence)

    def primitive(self, before: int, via: int, after: int | None) -> float:
        if after is not None and after < before:  # a flight in reverse has the same accelerations
            before, after = after, before
        if (before, via, after) not in self.primitives:
            self.primitives |= self._primitives_with(before, via, after)
        return self.primitives[before, via, after]

    def most_remaining(self, sequence: tuple[int, ...]) -> float:
        """At least the budget less C_rel(S), from the C_rel of its ancestors: add its last leg, or its last two."""
        spent = 0.0
        if len(sequence) > 1:
            spent = self.end_relaxed(sequence[:-1]) + self._entry_time(sequence[-2], sequence[-1])
        if len(sequence) > 2:
            spent = max(spent, self.end_relaxed(sequence[:-2]) + self.primitive(*sequence[-3:]))
        return self._budget - spent

    def prepare(self, program: Program, sequences: Iterable[tuple[int, ...]]) -> None:
        """Solve those of the sequences that are new to this program."""
        known = self._known[program]
        if new := [sequence for sequence in sequences if sequence not in known]:
            known.update(self._solve(program, list(dict.fromkeys(new))))

    def _cost(self, program: Program, sequence: tuple[int, ...]) -> float:
        if sequence not in self._known[program]:
            self.prepare(program, [sequence])
        return self._known[program][sequence]

    def _solve(self, program: Program, sequences: list[tuple[int, ...]]) -> dict[tuple[int, ...], float]:
        return {sequence: self._duration(program, sequence) for sequence in sequences}

    def _primitives_with(self, before: int, via: int, after: int | None) -> dict[Triplet, float]:
        return {(before, via, after): self._duration(nlp.primitive, before, via, after)}

    def _duration(self, program: Program, *targets: Any) -> float:
        flight = self._flight(program, *targets)
        return 0.0 if flight is None else flight.duration

    def _flight(self, program: Program, *targets: Any) -> Trajectory | None:
        self._announce(1)
        try:
            return program(self._problem, *targets, fly=self._fly)
        except SolverError:
            self.failures += 1
            return None

    def _announce(self, flights: int) -> None:
        if self._watch.expired:
            raise ExpiredError
        self._watch.show(f"{self.progress}{self._solved:,} flights solved")
        self._solved += flights


class ConeCosts(Costs):
    """Many flights at once. The default times are lower bounds, so that no route is dropped which can be flown."""

    def __init__(self, problem: Problem, watch: Watch, times: Times = least_times) -> None:
        super().__init__(problem, watch)
        self._times, self._stop_and_finish = times, cache(partial(_stop_and_finish, problem))

    def full(self, sequence: tuple[int, ...]) -> Trajectory | None:
        """A flight within the budget, on as fine a mesh as it takes, if there is one."""
        self._announce(1)
        return bracket(self._problem, sequence, math.inf, Effort(stop=lambda: self._watch.expired)).flight

    def fits(self, sequence: tuple[int, ...]) -> bool:
        """Most nodes need no solve: they have time to stop after their last target, and to go on from rest."""
        if sequence and _MESH_ERROR * self.end_relaxed(sequence) + self._stop_and_finish(sequence[-1]) <= self._budget:
            return True
        return super().fits(sequence)

    def _solve(self, program: Program, sequences: list[tuple[int, ...]]) -> dict[tuple[int, ...], float]:
        times: dict[tuple[int, ...], float] = {}
        for length in set(map(len, sequences)):
            batch = [sequence for sequence in sequences if len(sequence) == length]
            self._announce(len(batch))
            routes = routes_of(self._problem, program, np.array(batch, int))
            times.update(zip(batch, self._times(*routes).tolist(), strict=True))
        return times

    def _primitives_with(self, before: int, via: int, after: int | None) -> dict[Triplet, float]:
        """All those through the same target."""
        others = sorted({*targets_in_reach(self._problem), before, via if after is None else after} - {via})
        turns = self._solve(nlp.primitive, [(j, via, k) for j, k in combinations(others, 2)])
        finishes = self._solve(nlp.start_relaxed, [(j, via) for j in others])
        return {(j, i, k): time for (j, i, k), time in turns.items()} | {
            (j, i, None): time for (j, i), time in finishes.items()
        }


def routes_of(problem: Problem, program: Program, sequences: np.ndarray) -> tuple[np.ndarray, np.ndarray, Conditions]:
    """The points, the route of each sequence, and the conditions under which one of the four programs flies it."""
    from_start, to_end = _ENDS[program]
    routes = np.zeros((len(sequences), from_start + sequences.shape[1] + to_end), np.int32)
    routes[:, -1] = -1
    routes[:, from_start : from_start + sequences.shape[1]] = sequences + 1
    velocities = problem.start_velocity if from_start else "free", problem.end_velocity if to_end else "free"
    return problem.waypoints(), routes, Conditions(problem.vehicle, *velocities)


def _stop_and_finish(problem: Problem, target: int) -> float:
    """Time enough to reach the end from any velocity at the target: brake, fly from rest to rest, and take a run-up."""
    vehicle = problem.vehicle
    ramp = vehicle.max_speed / (vehicle.max_thrust_acceleration - vehicle.gravity)
    ramps = 2.5 if problem.end_velocity in ("free", REST) else 4  # a stop or run-up takes one, and half a one to undo
    return cruise_time(problem, problem.waypoints([target])[1:]) + ramps * ramp
