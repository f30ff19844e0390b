"""Anneal on estimated times, and let the cone program pick among the routes met (docs/fast.md)."""

import math
import sys

import numpy as np

from dvop_lib.bounds.triplets import section_bounds
from dvop_lib.flight.bracket import bracket, direct_flight
from dvop_lib.flight.stretch import Effort
from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.search.annealing import Pool, Route, Terms, anneal, empty_pool, field_of, route_through
from dvop_lib.search.sites import find_sites
from dvop_lib.watch import Watch

_ROUNDS = 12  # of one cooling; each ends with the cone program
_HOT, _COLD = 1.0, 0.12  # temperatures, in mean rewards of a stop
_STEPS_A_SITE, _MOST_STEPS = 20, 20_000  # of a round
_OPTIMISM = 0.3  # legs, by which the annealing may exceed the budget: on a short route the estimate errs that much
_BURST = 200  # steps between looks at the clock
_POOL_LEGS = 1_500  # that the proposals of a round may have together
_QUICK, _POLISH = 3_000, 20_000  # cells of a route
_CELLS_A_SECOND = 4_000  # of time left; few enough that no single solve overruns a time limit by much


def search(problem: Problem, watch: Watch, seed: int, warm_start: tuple[int, ...] = ()) -> Solution:
    """Cool several times from scratch or, given a time limit, until it ends. Stop once every reward is collected."""
    sites = find_sites(problem)
    heuristic = Heuristic(sites.problem, watch, seed, sites.of_targets(warm_start))
    coolings = min(max(2_000 // (len(sites.problem.targets) + 1), 2), 6)
    heuristic.run(coolings if watch.time_limit == math.inf else sys.maxsize)
    return sites.restored(problem, polished(sites.problem, heuristic.best, watch))


def polished(problem: Problem, found: Solution, watch: Watch) -> Solution:
    """The same route on a finer mesh, if there is time."""
    cells = int(min(_POLISH, _CELLS_A_SECOND * (watch.time_limit - watch.seconds)))
    if cells > len(found.trajectory.durations) and not watch.expired:
        flight = bracket(problem, found.sequence, effort=Effort(cells, lambda: watch.expired)).flight
        if flight and flight.duration < found.trajectory.duration:
            return found._replace(trajectory=flight)
    return found


class Heuristic:
    """The best flight through the sites so far, and what one cooling leaves to the next."""

    def __init__(
        self, problem: Problem, watch: Watch, seed: int, warm_start: tuple[int, ...], share: float = 1
    ) -> None:
        """It keeps to `share` of the time limit."""
        self._deadline = share * watch.time_limit
        self.problem, self.watch, self._unbudgeted = problem, watch, problem.replace(budget=None)
        self.best, self.reward = Solution((), direct_flight(problem)), 0.0
        self._start, self._field, self._seen = warm_start, field_of(problem, seed), np.zeros(65_521, np.int64)
        self._budget = self._allowed = problem.budget or math.inf
        self._effort = Effort(_QUICK, lambda: self._seconds_left() <= 0)
        self._seconds_a_stop = 1e-3  # of calibration and review; a guess until it is measured
        self._keep(warm_start, bracket(problem, warm_start, math.inf).flight if warm_start else None)

    def run(self, coolings: int) -> None:
        for _ in range(coolings if self.problem.targets else 0):
            self._cool()
            if len(self.best.sequence) == len(self.problem.targets) or self._seconds_left() <= 0:
                return

    def _cool(self) -> None:
        route, spare, self._start = route_through(self._field, self._start), route_through(self._field, ()), ()
        for stage in range(_ROUNDS):
            stops = max(route.size - 4, len(self.best.sequence), 1)
            level = max(route.reward, self.reward) or max(self.problem.rewards)
            temperature = level / stops * _HOT * (_COLD / _HOT) ** (stage / (_ROUNDS - 1))
            affordable = max(self._seconds_left() / (3 * self._seconds_a_stop), route.size, 32)
            most_stops = int(min(affordable, len(route.stops)))
            terms = Terms(self._allowed, self.reward * (1 + 1e-12), level / self._budget, temperature, most_stops)
            pool = empty_pool(self._field, min(max(_POOL_LEGS // stops, 8), 48), self._seen)
            route = self._anneal(route, spare, terms, pool, _ROUNDS - stage)
            began = self.watch.seconds
            if self.best.sequence and self._seconds_left() < 1.2 * route.size * self._seconds_a_stop:
                self._deadline = began
                return
            self._calibrate(route)
            self._review(pool)
            self._seconds_a_stop = (self.watch.seconds - began) / route.size
            self.watch.show(f"reward {self.reward:g} from {len(self.best.sequence)} targets")
            if self._seconds_left() <= 0:
                return

    def _seconds_left(self) -> float:
        return -1.0 if self.watch.interrupted else self._deadline - self.watch.seconds

    def _anneal(self, route: Route, spare: Route, terms: Terms, pool: Pool, rounds_left: int) -> Route:
        """One round. A time limit shortens it so that the cooling still ends in time."""
        deadline = self.watch.seconds + self._seconds_left() / rounds_left
        for left in range(min(_STEPS_A_SITE * len(self.problem.targets), _MOST_STEPS), 0, -_BURST):
            totals = anneal(self._field, route, spare, terms, pool, min(left, _BURST))
            route = Route(route.stops, route.corners, *totals)
            if self.watch.seconds + 1.5 * route.size * self._seconds_a_stop > deadline or self.watch.expired:
                break
        return route

    def _calibrate(self, route: Route) -> None:
        """Fly the current route, and move the allowed estimate towards the one at which such a flight just fits."""
        sequence = _sequence(route.stops, route.size)
        if not sequence:
            self._allowed *= 1.3
            return
        coarse = self._effort._replace(cells=min(_QUICK, 12 * (len(sequence) + 1)))
        if flight := bracket(self._unbudgeted, sequence, math.inf, coarse).flight:
            self._keep(sequence, flight)
            hope = 0.998 + _OPTIMISM / (len(sequence) + 5)
            self._allowed += 0.7 * (self._budget * hope * route.time / flight.duration - self._allowed)

    def _review(self, pool: Pool) -> None:
        """Screen the proposals with the outer program, and fly the best that are left."""
        times = np.full(len(pool.keys), np.inf)
        for size in set(pool.sizes.tolist()) - {0}:
            slots = np.flatnonzero(pool.sizes == size)
            for cells in (4, 14) if size < _POOL_LEGS / 16 else (6,):
                if not self.watch.expired:
                    times[slots] = section_bounds(self.problem, pool.stops[slots, 1 : size - 1], cells, self._budget)
                    slots = slots[times[slots] <= self._budget]
        decided = times > self._budget
        sequences = {slot: _sequence(pool.stops[slot], pool.sizes[slot]) for slot in np.flatnonzero(~decided)}
        ranked = sorted(sequences, key=lambda slot: (-self.problem.reward_of(sequences[slot]), times[slot]))
        for slot in ranked[: 1 + 100 // (len(self.best.sequence) + 10)]:
            if self.problem.reward_of(sequences[slot]) > self.reward and not self.watch.expired:
                lower, flight = bracket(self.problem, sequences[slot], math.inf, self._effort)
                self._keep(sequences[slot], flight)
                decided[slot] = True
                if not flight and lower <= self._budget:  # too close to call, which is slow, and its twins may follow
                    break
        self._seen[pool.keys[decided] % len(self._seen)] = pool.keys[decided]

    def _keep(self, sequence: tuple[int, ...], flight: Trajectory | None) -> None:
        if flight and flight.duration <= self._budget:
            reward = self.problem.reward_of(sequence)
            if (reward, -flight.duration) > (self.reward, -self.best.trajectory.duration):
                self.best, self.reward = Solution(sequence, flight), reward


def _sequence(stops: np.ndarray, size: int) -> tuple[int, ...]:
    return tuple((stops[2 : size - 2] - 1).tolist())
