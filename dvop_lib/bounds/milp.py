"""The paper's bound on the reward that a sequence can still collect: a MILP over triplets (section 5.3).

A triplet (j, i, k) flies from j through the target i to k. Its j may be the last target of the sequence, and its k
may be the end, written None. The paper's x_ijk is the variable with that key.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dvop_lib.bounds.milp_solvers import Program, Row, Solver
from dvop_lib.model.problem import REST, Problem

Triplet = tuple[int, int, int | None]
PrimitiveCost = Callable[[int, int, int | None], float]

_ROUNDING = 1 + 1e-9


class Bound(NamedTuple):
    """The bounding sequence Ŝ, which begins with the last target of S, and its cost Ĉ."""

    sequence: tuple[int, ...]
    cost: float


def cruise_time(problem: Problem, points: np.ndarray) -> float:
    """Return the time through the points at top speed, which no trajectory beats."""
    return float(problem.vehicle.norm(np.diff(points, axis=0)).sum() / problem.vehicle.max_speed)


def entry_time(problem: Problem, last: int, target: int) -> float:
    """c_0i, equation 33, in the norm that the speed limit bounds."""
    return cruise_time(problem, problem.waypoints((last, target))[1:-1])


def arrival_time(problem: Problem, target: int) -> float:
    """c_i0, equation 34: a lower bound on the time from the target to the end, with the braking that gravity allows."""
    vehicle = problem.vehicle
    leg = problem.waypoints([target])[1:]
    if problem.end_velocity != REST:
        return cruise_time(problem, leg)

    def stop_after(distance: float, climb: float) -> float:
        braking = vehicle.max_thrust_acceleration + (vehicle.gravity * climb / distance if distance else 0)
        if distance <= vehicle.max_speed**2 / (2 * braking):
            return math.sqrt(2 * distance / braking)
        return distance / vehicle.max_speed + vehicle.max_speed / (2 * braking)

    x, y, z = leg[1] - leg[0]
    if vehicle.per_axis:
        return max(stop_after(abs(x), 0), stop_after(abs(y), 0), stop_after(abs(z), z))
    return stop_after(math.hypot(x, y, z), z)


def targets_in_reach(problem: Problem) -> list[int]:
    """Return the targets that have a reward, and that straight flight at top speed could visit within the budget."""
    assert problem.budget is not None
    longest = problem.budget * _ROUNDING
    rewarding = [target for target, reward in enumerate(problem.rewards) if reward]
    return [target for target in rewarding if cruise_time(problem, problem.waypoints([target])) <= longest]


class MilpBound:
    """Solves equation 29. It asks only for the primitives that could be part of a solution."""

    def __init__(self, problem: Problem, primitive_cost: PrimitiveCost, solver: Solver) -> None:
        self._problem = problem
        self._primitive_cost = primitive_cost
        self._solver = solver
        self._targets = targets_in_reach(problem)

    def __call__(self, sequence: Sequence[int], remaining: float) -> Bound:
        last = sequence[-1]
        unvisited = [i for i in self._targets if i not in sequence]
        triplets = _short_enough(self._problem, last, unvisited, remaining)
        costs = {triplet: self._cost(triplet, last) for triplet in triplets}
        chosen = self._solver.solve(formulate(self._problem.rewards, costs, last, remaining)) if costs else None
        if chosen is None:  # equations 38 and 39 ask for one more target, and none fits
            return Bound((last,), 0.0)
        successors = {j: i for j, i, _ in chosen}
        return Bound(tuple(_follow(last, successors)), math.fsum(costs[triplet] for triplet in chosen))

    def _cost(self, triplet: Triplet, last: int) -> float:
        """Return the coefficient of the triplet in Ĉ, equation 35."""
        j, i, k = triplet
        entry = entry_time(self._problem, j, i) if j == last else 0
        arrival = arrival_time(self._problem, i) if k is None else 0
        return (entry + self._primitive_cost(j, i, k) + arrival) / 2


def formulate(rewards: Sequence[float], costs: dict[Triplet, float], last: int, remaining: float) -> Program:
    """Build the MILP, in units of the largest reward and of the remaining budget, since tolerances are absolute."""
    visits: dict[int, dict[Triplet, float]] = defaultdict(dict)
    flows: dict[tuple[int, int], dict[Triplet, float]] = defaultdict(dict)
    for j, i, k in costs:
        visits[i][j, i, k] = 1
        if j != last:
            flows[j, i][j, i, k] = -1
        if k is not None:
            flows[i, k][j, i, k] = 1
    reward_unit = max(rewards[i] for i in visits)
    time_unit = remaining or 1
    rows = [
        Row({triplet: cost / time_unit for triplet, cost in costs.items()}, remaining / time_unit),  # equation 37
        Row({(j, i, k): 1 for j, i, k in costs if j == last}, 1, equal=True),  # equation 38
        Row({(j, i, k): 1 for j, i, k in costs if k is None}, 1, equal=True),  # equation 39
        *(Row(terms, 1) for terms in visits.values()),  # equation 40
        *(Row(terms, 0, equal=True) for terms in flows.values()),  # in place of equations 41 to 46
    ]
    objective = {(j, i, k): rewards[i] / reward_unit for j, i, k in costs}  # equation 36
    return Program(objective, rows, partial(_subtour_cuts, costs))


def _subtour_cuts(triplets: Iterable[Triplet], chosen: list[Triplet]) -> list[Row]:
    """Return a row against each cycle among the chosen triplets: fewer legs may join its targets than it has."""
    successors = {i: k for _, i, k in chosen}
    tours = (_follow(i, successors) for i in successors)
    cycles = {frozenset(tour) for tour in tours if successors.get(tour[-1]) == tour[0]}
    return [
        Row({(j, i, k): 1 for j, i, k in triplets if i in cycle and k in cycle}, len(cycle) - 1)
        for cycle in sorted(cycles, key=min)
    ]


def _follow(first: int, successors: Mapping[int, int | None]) -> list[int]:
    """Return the targets from `first` on, up to the end or until one would come again."""
    tour = [first]
    while (following := successors.get(tour[-1])) is not None and following not in tour:
        tour.append(following)
    return tour


def _short_enough(problem: Problem, last: int, unvisited: list[int], remaining: float) -> list[Triplet]:
    """Return the triplets on some way to the end that top speed covers in time. Ĉ is never less than that time."""
    points = problem.waypoints([last, *unvisited])[1:]
    time = problem.vehicle.norm(points[:, None] - points) / problem.vehicle.max_speed
    befores = [last, *unvisited]  # what j may be: all points but the end
    afters = [*unvisited, None]  # what k may be: all points but the last target
    last_to_j = time[0, :-1, None, None]
    j_to_i = time[:-1, 1:-1, None]
    i_to_k = time[1:-1, 1:]
    k_to_end = time[1:, -1]
    fits = last_to_j + j_to_i + i_to_k + k_to_end <= remaining * _ROUNDING
    triplets = ((befores[j], unvisited[i], afters[k]) for j, i, k in np.argwhere(fits))
    return [triplet for triplet in triplets if len(set(triplet)) == 3]
