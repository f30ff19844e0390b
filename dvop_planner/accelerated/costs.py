"""Compute the flight times that the paper's branch and bound needs, in batches and with the cone program."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dvop_lib.bounds.milp import Triplet, cruise_time, targets_in_reach
from dvop_lib.flight import nlp
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search.costs import Costs, Program
from dvop_planner.flight.bracket import bracket
from dvop_planner.flight.cone.solver import Conditions
from dvop_planner.flight.estimate import least_times
from dvop_planner.flight.stretch import Effort
from dvop_planner.model.problem import REST, Problem

Times = Callable[[np.ndarray, np.ndarray, Conditions], np.ndarray]

_MESH_ERROR = 1.02  # a safe ratio of a flight time to its lower bound


class _Ends(NamedTuple):
    from_start: bool
    to_end: bool


_ENDS: dict[Program, _Ends] = {
    nlp.full: _Ends(from_start=True, to_end=True),
    nlp.end_relaxed: _Ends(from_start=True, to_end=False),
    nlp.start_relaxed: _Ends(from_start=False, to_end=True),
    nlp.primitive: _Ends(from_start=False, to_end=False),
}


class ConeCosts(Costs):
    """These costs solve many trajectories at once, with the function `times`.

    Its default gives lower bounds, so that no route is dropped which can be flown.
    """

    _problem: Problem

    def __init__(self, problem: Problem, stopping: StoppingCriterion, times: Times = least_times) -> None:
        super().__init__(problem, stopping)
        self._times = times
        self._stop_and_finish = cache(partial(_stop_and_finish, problem))

    def full(self, sequence: tuple[int, ...]) -> Trajectory | None:
        """Return a trajectory within the budget, on as fine a mesh as it takes, if there is one."""
        self._announce(1)
        return bracket(self._problem, sequence, math.inf, Effort(stop=lambda: self._stopping.expired)).trajectory

    def fits(self, sequence: tuple[int, ...]) -> bool:
        """Tell whether the sequence fits the budget.

        Most nodes need no solve: they have time to stop after their last target, and to go on from rest.
        """
        if sequence:
            time_with_a_stop = _MESH_ERROR * self.end_relaxed(sequence) + self._stop_and_finish(sequence[-1])
            if time_with_a_stop <= self._budget:
                return True
        return super().fits(sequence)

    def _solve(self, program: Program, sequences: list[tuple[int, ...]]) -> dict[tuple[int, ...], float]:
        """Return the time of each sequence under that program. Sequences of one length are solved as a batch."""
        times: dict[tuple[int, ...], float] = {}
        for length in set(map(len, sequences)):
            batch = [sequence for sequence in sequences if len(sequence) == length]
            self._announce(len(batch))
            routes = routes_of(self._problem, program, np.array(batch, int))
            times.update(zip(batch, self._times(*routes).tolist(), strict=True))
        return times

    def _primitives_with(self, before: int, via: int, after: int | None) -> dict[Triplet, float]:
        """Return the cost of the primitive (before, via, after), and of all others through the same target."""
        neighbours = {*targets_in_reach(self._problem), before}
        if after is not None:
            neighbours.add(after)
        others = sorted(neighbours - {via})
        turns = self._solve(nlp.primitive, [(j, via, k) for j, k in combinations(others, 2)])
        finishes = self._solve(nlp.start_relaxed, [(j, via) for j in others])
        costs: dict[Triplet, float] = {(j, i, k): time for (j, i, k), time in turns.items()}
        costs.update({(j, i, None): time for (j, i), time in finishes.items()})
        return costs


def routes_of(problem: Problem, program: Program, sequences: np.ndarray) -> tuple[np.ndarray, np.ndarray, Conditions]:
    """Return the arguments of `flight_times` that fly each row of `sequences` as one of the paper's four programs does.

    They are the waypoints, each route as indices into them, and the conditions at its ends.
    """
    from_start, to_end = _ENDS[program]
    count = len(sequences)
    starts = np.full((count, int(from_start)), 0)  # one column, or none
    ends = np.full((count, int(to_end)), -1)
    routes = np.hstack([starts, sequences + 1, ends], dtype=np.int32)
    start_velocity = problem.start_velocity if from_start else "free"
    end_velocity = problem.end_velocity if to_end else "free"
    return problem.waypoints(), routes, Conditions(problem.vehicle, start_velocity, end_velocity)


def _stop_and_finish(problem: Problem, target: int) -> float:
    """Return enough time to reach the end from any velocity at the target.

    The vehicle brakes, flies from rest to rest, and takes a run-up if the end velocity needs one.
    """
    vehicle = problem.vehicle
    acceleration_time = vehicle.max_speed / (vehicle.max_thrust_acceleration - vehicle.gravity)  # to full speed
    # Flying from rest to rest takes that much longer than cruising. Braking or a run-up takes it once more, and half
    # of it again to undo the distance covered meanwhile.
    multiple = 2.5 if problem.end_velocity in ("free", REST) else 4
    return cruise_time(problem, problem.waypoints([target])[1:]) + multiple * acceleration_time
