"""Build and fly sorties one after another, each by a short annealing run among the targets that are left over.

This gives the search its first plan within milliseconds. It also uses the sorties that the search leaves spare.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import compress

import numpy as np

from dvop_planner.constraints.reach import least_times_alone
from dvop_planner.constraints.trajectories import Attempt, TrajectorySolver, has_zones_or_corridor
from dvop_planner.fast.annealing import anneal
from dvop_planner.fast.corners import among, instance_of
from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.linked_route import route_through, sequences_of
from dvop_planner.fast.pool import SearchParameters, empty_pool, nothing_decided, routes_in
from dvop_planner.fast.repair import Sorties, repaired, targets_of
from dvop_planner.fast.sampler import sampler_for
from dvop_planner.flight.sections import route_bounds
from dvop_planner.flight.stretch import Effort
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.required import required_targets

_STEPS_PER_TARGET = 160
_FEWEST_STEPS = 5_000
_FIRST_PROGRESS = 0.25  # so short a run has no use for the hottest moves
_AIM = 0.97  # of the budget, so that most routes fit on the first try, despite the estimate's error and a coarse mesh
_FEWEST_VISITS = 32
_FEWEST_CONSIDERED = 200  # targets, for one of many sorties
_SCREENED_AT_ONCE = 64  # single targets

# Under a time limit, a route is only as long as there is time to fly.
_SECONDS_PER_VISIT = 2.5e-4  # a cautious guess
_SECONDS_PER_STOP = 5e-4  # the same with holds, zones or a corridor
_FEWEST_TRIES = 4  # at flying it, which must fit before the grace ends


class Construction:
    """Builds sorties for an airborne problem whose targets are candidates."""

    def __init__(self, problem: Problem, seed: int, sees_zones: bool = True) -> None:
        self._problem = problem
        self._seed = seed
        self._budget = problem.budget or math.inf
        self._solver = TrajectorySolver(problem)
        self._instance = instance_of(problem, sees_zones=sees_zones)
        if has_zones_or_corridor(problem):  # where a quick trajectory stops at every target
            rests = self._instance.rests.copy()
            rests[1:-1] = True
            self._instance = self._instance._replace(has_stops=True, rests=rests)
        self._rewards = np.array(problem.rewards)
        self._is_required = np.zeros(len(problem.targets), bool)
        self._is_required[required_targets(problem)] = True
        self._nearest_first = np.argsort(least_times_alone(problem), kind="stable")
        self._nothing_decided = nothing_decided()
        self._allowed_time = _AIM * self._budget

    def with_more_targets(self, sorties: Sorties, count: int, deadline: Deadline) -> Sorties:
        """Return the sorties with further targets, and with further sorties up to that count."""
        grown = list(sorties)
        for number, sortie in enumerate(sorties):
            if number and deadline.has_passed():
                break
            longer = self._built(sortie.sequence, tuple(grown), count, deadline)
            if longer and self._problem.reward_of(longer.sequence) > self._problem.reward_of(sortie.sequence):
                grown[number] = longer
        return self.with_more_sorties(tuple(grown), count, deadline)

    def with_more_sorties(self, sorties: Sorties, count: int, deadline: Deadline) -> Sorties:
        """Return the sorties that have targets, and further ones up to that count while any target fits one."""
        used = tuple(sortie for sortie in sorties if sortie.sequence)
        while len(used) < count and not (used and deadline.before_finishing(self._problem, used).has_passed()):
            further = self._built((), used, count, deadline) or self._single_target(used, deadline)
            if not further:
                break
            used += (further,)
        return used or sorties

    def _left_over(self, sorties: Sorties) -> np.ndarray:
        """Return the targets that the sorties do not visit, the nearest first."""
        is_free = np.ones(len(self._rewards), bool)
        is_free[targets_of(sorties)] = False
        return self._nearest_first[is_free[self._nearest_first]]

    def _built(self, sequence: tuple[int, ...], sorties: Sorties, count: int, deadline: Deadline) -> Solution | None:
        """Add unvisited targets to the sequence by a short annealing run, and drop some until its trajectory fits.

        One of many sorties considers only the nearest targets.
        """
        left_over = self._left_over(sorties)
        if not len(left_over):
            return None
        most_visits = max(self._affordable_visits(deadline), len(sequence))
        considered = max(3 * len(self._rewards) // count, _FEWEST_CONSIDERED)
        while True:
            longer = self._annealed(sequence, left_over[:considered], most_visits)
            if considered >= len(left_over) or 2 * len(longer) < considered or deadline.has_passed():
                break
            considered *= 4
        fly = partial(self._fly, deadline=deadline.with_grace())
        built = repaired(self._problem, self._instance, (longer,), fly)
        if not built and not sorties and deadline.grace and deadline.with_grace().has_passed():  # too late, but needed
            fly = partial(self._fly, deadline=deadline.lifted())
            built = repaired(self._problem, self._instance, (longer[:_FEWEST_VISITS],), fly)
        return built[0] if built else None

    def _affordable_visits(self, deadline: Deadline) -> int:
        has_stops = has_zones_or_corridor(self._problem) or self._problem.holds
        seconds = min(deadline.seconds_left(), deadline.with_grace().seconds_left() / _FEWEST_TRIES)
        visits = seconds / (_SECONDS_PER_STOP if has_stops else _SECONDS_PER_VISIT)
        return int(min(max(visits, _FEWEST_VISITS), len(self._rewards)))

    def _annealed(self, sequence: tuple[int, ...], further: np.ndarray, most_visits: int) -> tuple[int, ...]:
        targets = np.concatenate([np.array(sequence, int), further])
        instance = among(self._instance, targets)
        rewards = self._rewards[targets]
        route = route_through(instance, rewards, [range(len(sequence))], self._is_required[targets])
        pool = empty_pool(route, 1, self._nothing_decided)
        parameters = SearchParameters(self._allowed_time, self._allowed_time / 300, 0.0, 0.0, most_visits)
        price = min(2 * self._allowed_time / rewards.sum(), 1e200)
        steps = max(_STEPS_PER_TARGET * len(targets), _FEWEST_STEPS)
        anneal(route, sampler_for(instance, self._seed), parameters, pool, price, _FIRST_PROGRESS, 1.0, steps)
        [best] = routes_in(pool, 1).get(0) or sequences_of(route)
        return tuple(targets[list(best)].tolist())

    def _fly(self, sequence: tuple[int, ...], deadline: Deadline) -> Attempt:
        """Fly quickly. If the estimate was too low, the later sorties are allowed less time."""
        attempt = self._solver.quickly(sequence, deadline.has_passed)
        if self._budget < attempt.duration < math.inf:
            self._allowed_time *= max(self._budget / attempt.duration, 0.95)
        return attempt

    def _single_target(self, sorties: Sorties, deadline: Deadline) -> Solution | None:
        """Return a sortie to one target, if any fits. This needs no estimate."""
        for target in self._may_fit_alone(self._left_over(sorties).tolist(), deadline.with_grace()):
            if trajectory := self._solver.alone(target):
                return Solution((target,), trajectory)
        return None

    def _may_fit_alone(self, targets: list[int], deadline: Deadline) -> Iterator[int]:
        """Yield the targets whose lower bound fits the budget, in batches from near to far, each by falling reward.

        After the deadline, only the nearest target is still tried.
        """
        for first in range(0, len(targets), _SCREENED_AT_ONCE):
            batch = targets[first : first + _SCREENED_AT_ONCE]
            bounds = route_bounds(self._problem, [[target] for target in batch], Effort().coarsest)
            for target in sorted(compress(batch, bounds <= self._budget), key=lambda target: -self._rewards[target]):
                if deadline.has_passed():
                    break
                yield target
            if deadline.has_passed():
                yield from targets[:1] if deadline.grace else []
                return
