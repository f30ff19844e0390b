"""Change a route until the estimate of each of its missions fits the budget, and then use the time that is left.

The route comes from a search that knows the estimate only roughly, so the changes here are local: drop the poorest
targets, insert others, and exchange neighbours by ruin and recreate.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import chain, pairwise

import numpy as np

from dvop_planner.constraints.reach import airspace_of, detours, why_barred
from dvop_planner.constraints.takeoff import aloft, vertical_seconds
from dvop_planner.mission.estimate import leg_seconds, mission_seconds
from dvop_planner.mission.waypoints import known_level, mission_through
from dvop_planner.model.problem import Problem

Sortie = tuple[int, ...]
Route = tuple[Sortie, ...]

_START = -2  # the numbers of the two ends, which follow the targets
_END = -1
_REQUIRED = 1e9  # the worth of a required target; any other has 1 at most
_BATCH = 32  # targets that compete for a place in a sortie
_MOST_REMOVED = 6
_EXCHANGES = 300
_MOST_EXCHANGED_VISITS = 30_000  # so that a long sortie, whose exchanges are slow, gets fewer
_INSTANT = 1e-3  # seconds


class Fitter:
    """Fits routes of up to `count` sorties. With `wants_all`, every target is worth the same, whatever its reward."""

    def __init__(self, problem: Problem, autopilot: str, count: int, wants_all: bool = False) -> None:
        self._problem = problem
        self._autopilot = autopilot
        self._count = count
        self._wants_all = wants_all
        self._budget = problem.budget or math.inf
        self._airspace = airspace_of(problem)
        self._level = known_level(problem, [problem.start, problem.end])
        self._vertical_seconds = vertical_seconds(problem)
        self._places = [*problem.targets, aloft(problem, problem.start), aloft(problem, problem.end)]
        self._points = np.array(self._places)
        self.seconds = lru_cache(1_000)(self._seconds)
        self.leg = lru_cache(200_000)(self._leg)

        size = len(problem.targets)
        self._holds = np.array(problem.holds or np.zeros(size))
        self._is_required = np.array(problem.required or np.zeros(size), bool)
        self._rewards = np.ones(size) if wants_all else np.array(problem.rewards)
        self._worth = np.where(self._is_required, _REQUIRED, self._rewards / (self._rewards.max(initial=0) or 1))
        targets = np.arange(size)
        alone = self._straight(_START, targets) + self._holds + self._straight(targets, _END)
        self._is_wanted = (self._worth > 0) & (alone <= self._budget)
        self._is_wanted[list(why_barred(problem))] = False

    @property
    def seconds_near_the_ground(self) -> float:
        """The part of the estimate that is for the take-off and the landing."""
        return self.seconds(()) - self.leg(_START, _END)

    def rank(self, route: Route) -> tuple[int, float, int, float]:
        """A better route has more of the required targets, then more reward, then fewer sorties, then less time."""
        visited = list(chain(*route))
        required = int(self._is_required[visited].sum())
        return required, math.fsum(self._rewards[visited]), -len(route), -math.fsum(map(self.seconds, route))

    def left_over(self, route: Route) -> np.ndarray:
        """Return the targets that are worth a visit and may be in reach, but that the route does not visit."""
        is_left = self._is_wanted.copy()
        is_left[list(chain(*route))] = False
        return np.flatnonzero(is_left)

    def fitted(self, route: Iterable[Sortie], stop: Callable[[], bool]) -> Route:
        """Trim each sortie until it fits, and fill it up again. No stop leaves out a target that must be visited."""
        sorties = [self._trimmed(sortie) for sortie in route]
        for number in range(self._count):
            is_spare = number == len(sorties)
            if is_spare:
                sorties.append(())
            targets = self.left_over(tuple(sorties))
            targets = targets[np.argsort(-self._worth[targets], kind="stable")]
            for first in range(0, len(targets), _BATCH):
                if stop() and not (self._wants_all or self._is_required[targets[first]]):
                    break
                sorties[number] = self._filled(sorties[number], targets[first : first + _BATCH], self._worth)
            if is_spare and not sorties[number]:
                break
        return tuple(filter(None, sorties))

    def improved(self, route: Route, seed: int, stop: Callable[[], bool]) -> Route:
        """Return the best route met on a walk of exchanges, which may fall short of the best by one target."""
        if not route or (len(route) == 1 and not len(self.left_over(route))):
            return route
        rng = np.random.default_rng(seed)
        best = route
        best_rank = self.rank(route)
        usual_reward = best_rank[1] / sum(map(len, route))
        for _ in range(min(_EXCHANGES, _MOST_EXCHANGED_VISITS // max(map(len, route)))):
            if stop():
                break
            changed = self._exchanged(route, rng)
            required, reward, *_ = rank = self.rank(changed)
            if rank > best_rank:
                best = changed
                best_rank = rank
            if required == best_rank[0] and reward >= best_rank[1] - usual_reward * rng.random():
                route = changed
        return best

    def _exchanged(self, route: Route, rng: np.random.Generator) -> Route:
        """Remove the visits nearest to a random target, and refill their sorties with these and other near targets."""
        visited = np.fromiter(chain(*route), int)
        left_over = self.left_over(route)
        centre = self._points[rng.choice(left_over if len(left_over) and rng.random() < 0.5 else visited)]

        def nearest(targets: np.ndarray, count: int) -> list[int]:
            distances = np.linalg.norm(self._points[targets] - centre, axis=1)
            return targets[np.argsort(distances, kind="stable")[:count]].tolist()

        removed = {*nearest(visited, int(rng.integers(_MOST_REMOVED))), int(rng.choice(visited))}
        targets = [*sorted(removed), *nearest(left_over, _BATCH - len(removed))]
        worth = self._worth * rng.uniform(0.4, 1, len(self._worth))
        sorties = list(route)
        for number in rng.permutation(len(route)).tolist():
            if not removed.isdisjoint(route[number]):
                rest = self._trimmed(tuple(target for target in route[number] if target not in removed))
                sorties[number] = self._filled(rest, np.array(targets, int), worth)
                targets = [target for target in targets if target not in sorties[number]]
        return tuple(filter(None, sorties)) or route

    def _trimmed(self, sortie: Sortie) -> Sortie:
        """Drop the targets that are worth least for their time, until the rest fit."""
        while sortie and (excess := self.seconds(sortie) - self._budget) > 0:
            line = np.array([_START, *sortie, _END])
            legs = self._legs(sortie)
            savings = legs[:-1] + legs[1:] - self._straight(line[:-2], line[2:]) + self._holds[line[1:-1]]
            poorest = int(np.argmin(self._worth[line[1:-1]] / savings.clip(_INSTANT, excess + _INSTANT)))
            sortie = sortie[:poorest] + sortie[poorest + 1 :]
        return sortie

    def _filled(self, sortie: Sortie, targets: np.ndarray, worth: np.ndarray) -> Sortie:
        while len(targets) and (insertion := self._best_insertion(sortie, targets, worth)):
            target, position = insertion
            targets = targets[targets != target]
            longer = (*sortie[:position], target, *sortie[position:])
            if self.seconds(longer) <= self._budget:
                sortie = longer
        return sortie

    def _best_insertion(self, sortie: Sortie, targets: np.ndarray, worth: np.ndarray) -> tuple[int, int] | None:
        """Return the target that is worth most for the time that it adds, and its position, if any fits.

        The times begin as those of straight legs. A way round the zones is found only for the leading insertion.
        """
        line = np.array([_START, *sortie, _END])
        column = targets[:, None]
        spare = self._budget - self.seconds(sortie)
        besides_new_legs = self._holds[column] - self._legs(sortie)
        added = self._straight(line[:-1], column) + self._straight(column, line[1:]) + besides_new_legs
        while (added <= spare).any():
            rates = np.where(added <= spare, worth[column] / np.maximum(added, _INSTANT), -1)
            row, position = leader = np.unravel_index(rates.argmax(), rates.shape)
            target = int(targets[row])
            new_legs = self.leg(int(line[position]), target) + self.leg(target, int(line[position + 1]))
            if new_legs + besides_new_legs[leader] <= added[leader] + _INSTANT:
                return target, int(position)
            added[leader] = new_legs + besides_new_legs[leader]
        return None

    def _seconds(self, sortie: Sortie) -> float:
        """Return the estimate of the mission, or a time in which the plan itself can be flown if that is longer.

        It can be longer where the mission raises a waypoint from the ground.
        """
        problem = self._problem
        mission = mission_through(problem, sortie, detours(problem, sortie), self._level)
        as_planned = self._legs(sortie).sum() + self._holds[list(sortie)].sum() + self._vertical_seconds
        return max(mission_seconds(mission, problem.vehicle, self._autopilot), float(as_planned))

    def _legs(self, sortie: Sortie) -> np.ndarray:
        line = _START, *sortie, _END
        if self._airspace:
            return np.array([self.leg(*ends) for ends in pairwise(line)])
        return self._straight(np.array(line[:-1]), np.array(line[1:]))

    def _leg(self, begin: int, end: int) -> float:
        """Return the time between two waypoints, with a stop at each corner of the way round the zones."""
        ends = self._places[begin], self._places[end]
        corners = self._airspace.detour(*ends) if self._airspace else ()
        segments = np.diff([ends[0], *corners, ends[1]], axis=0)
        return float(leg_seconds(segments, self._problem.vehicle, self._autopilot).sum())

    def _straight(self, begins: np.ndarray | int, ends: np.ndarray | int) -> np.ndarray:
        return leg_seconds(self._points[ends] - self._points[begins], self._problem.vehicle, self._autopilot)
