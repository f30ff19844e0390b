"""The flight costs of the paper's branch and bound, in batches by the cone program."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import combinations

import numpy as np

from dvop_lib.bounds.milp import Triplet, cruise_time, targets_in_reach
from dvop_lib.flight import nlp
from dvop_lib.model.problem import REST, Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.search.costs import Costs, Program
from dvop_lib.watch import Watch
from dvop_planner.flight.bracket import bracket
from dvop_planner.flight.cone.solver import Conditions
from dvop_planner.flight.estimate import least_times
from dvop_planner.flight.stretch import Effort

Times = Callable[[np.ndarray, np.ndarray, Conditions], np.ndarray]

_MESH_ERROR = 1.02  # a safe ratio of a flight time to its lower bound

# Whether each begins at the start, and whether it goes on to the end.
_ENDS: dict[Program, tuple[bool, bool]] = {
    nlp.full: (True, True),
    nlp.end_relaxed: (True, False),
    nlp.start_relaxed: (False, True),
    nlp.primitive: (False, False),
}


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
