"""Anneal on estimated times, and let the cone program pick among the routes met (docs/fast.md)."""

import math
import sys
from typing import NamedTuple

import numpy as np

from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.watch import Watch
from dvop_planner.fast.annealing import SETTLED, Pool, Terms, anneal, empty_pool
from dvop_planner.fast.corners import course_of
from dvop_planner.fast.linked_route import Route, route_through, set_reward, size_of
from dvop_planner.fast.moves import dice_for
from dvop_planner.fast.review import Reviewer
from dvop_planner.flight.bracket import bracket
from dvop_planner.flight.stretch import Effort
from dvop_planner.sites import find_sites
from dvop_planner.threads import using_threads

_COOLINGS, _SERIES = 14, 7  # by default, and in a series, whose last reheats the best route
_MIDDLING = range(21, 81)  # sites: twice the coolings, since they are still cheap and their outcomes differ most
_FEWEST_STEPS, _STEPS_A_PAIR, _STEPS_A_SITE = 10_000, 50, 4_000  # of a cooling from scratch
_REHEAT, _REFIT = 4.0, 0.1  # the steps of the others, against those
_WARM, _COOL = 0.35, 0.85  # the stages at which they begin
_MOST_SURPLUS = 1.2  # of the budget, that a cooling from scratch gets on top at first
_FRESH_SHARE = 0.2  # of the time left, that a cooling from scratch may take
_BURST = 20_000  # steps between looks at the clock
_POOL, _POOL_LEGS = 32, 1_000  # the most proposals of a review, and the most legs that they have together
_POLISH = 20_000  # cells of a route
_CELLS_A_SECOND = 4_000  # of time left; few enough that no single solve overruns a time limit by much


class Cooling(NamedTuple):
    sequence: tuple[int, ...]  # to begin with; from stage 0, it is held until the route has settled
    stage: float
    steps: float
    time_share: float
    refits: int
    surplus: float = 0.0


def search(problem: Problem, watch: Watch, seed: int, warm_start: tuple[int, ...] = (), threads: int = 1) -> Solution:
    """Cool several times or, given a time limit, until it ends or every reward is collected."""
    sites = find_sites(problem)
    heuristic = Heuristic(sites.problem, watch, seed, sites.of_targets(warm_start))
    coolings = _COOLINGS * (1 + (len(sites.problem.targets) in _MIDDLING))
    with using_threads(threads):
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
    """Coolings of routes through the sites, and their share of the clock."""

    def __init__(
        self, problem: Problem, watch: Watch, seed: int, warm_start: tuple[int, ...], share: float = 1
    ) -> None:
        """It keeps to `share` of the time limit."""
        self._rewards, self._watch, self._deadline = problem.rewards, watch, share * watch.time_limit
        self._start, self._course = warm_start, course_of(problem)
        self._reviewer = Reviewer(problem, warm_start, lambda: self._seconds_left() <= 0)
        self._dice, self._random = dice_for(self._course, seed), np.random.default_rng(seed)
        self._price = min(2 * self._reviewer.allowed / (sum(problem.rewards) or 1), 1e200)
        self._seconds_a_stop = 1e-3  # of a review; a guess until it is measured

    @property
    def best(self) -> Solution:
        return self._reviewer.best

    def run(self, coolings: int = _COOLINGS) -> None:
        """Coolings past the default number grow longer. When time is short, the best route gets what is left."""
        size, seconds = len(self._rewards), 0.0
        for cooling in range(coolings if size else 0):
            if self._seconds_left() <= 0 or (self._reviewer.has_everything and cooling >= _COOLINGS):
                return
            steps = max(size * min(_STEPS_A_PAIR * size, _STEPS_A_SITE), _FEWEST_STEPS) * (1 + cooling // _COOLINGS)
            if cooling == 0 and self._start:
                self._cool(Cooling(self._start, _WARM, steps, _FRESH_SHARE, refits=1))
            elif cooling % _SERIES == _SERIES - 1 or self._seconds_left() < (_REHEAT + 1) * seconds:
                self._cool(Cooling(self.best.sequence, _WARM, _REHEAT * steps, 1.0, refits=4))
            else:
                began, refits = self._watch.seconds, 1 if self.best.sequence else 3
                surplus = _MOST_SURPLUS * ((0.55 + 0.38 * cooling) % 1)  # spread evenly, whatever their number
                self._cool(Cooling(self._lure() if cooling % 2 else (), 0.0, steps, _FRESH_SHARE, refits, surplus))
                seconds = self._watch.seconds - began

    def _lure(self) -> tuple[int, ...]:
        """A site that the best route leaves out, drawn by reward: the way into a distant cluster."""
        chances = np.array(self._rewards)
        chances[list(self.best.sequence)] = 0
        return (int(self._random.choice(len(chances), p=chances / chances.sum())),) if chances.any() else ()

    def _cool(self, cooling: Cooling) -> None:
        """Anneal and review. While the review corrects the estimate, adapt the cool route to that."""
        sequence, stage, steps, time_share, refits, surplus = cooling
        route, reviewer = route_through(self._course, self._rewards, sequence), self._reviewer
        affordable = max(time_share * self._seconds_left() / (3 * self._seconds_a_stop), 32, len(sequence))
        most_stops = int(min(affordable, len(self._rewards)))
        hot = (SETTLED - stage) / (1 - stage)  # the share of the steps that propose nothing
        terms, lures = reviewer.terms(surplus, most_stops)._replace(to_beat=math.inf), () if stage else sequence
        for site in lures:
            set_reward(route, site, 10 * sum(self._rewards))
        self._anneal(route, terms, (stage, SETTLED), hot * steps, hot * time_share)
        for site in lures:
            set_reward(route, site, self._rewards[site])
        stage, share = SETTLED, 1 - hot
        for _ in range(1 + refits):
            pool = self._anneal(route, reviewer.terms(0.0, most_stops), (stage, 1.0), share * steps, time_share)
            if not self._review(pool, size_of(route) + 4):
                return
            stage, share = _COOL, _REFIT

    def _anneal(self, route: Route, terms: Terms, stages: tuple[float, float], steps: float, time_share: float) -> Pool:
        """Between two stages of a cooling. It hurries if it must, to keep to its share of what reviews leave."""
        room = min(_POOL_LEGS // (size_of(route) + 1), _POOL) // 8 * 8  # the cone program takes eight at once
        pool, reviewer = empty_pool(route, room or 1, self._reviewer.seen), self._reviewer
        began, left, done = self._watch.seconds, self._seconds_left(), 0.0
        while done < 1 and self._seconds_left() > 0:
            seconds = time_share * max(left - 3 * size_of(route) * self._seconds_a_stop, left / 4)
            reached = min(max(done + _BURST / steps, (self._watch.seconds - began) / seconds), 1.0)
            begin, end = np.interp([done, reached], [0, 1], stages)
            count = min(math.ceil((reached - done) * steps), _BURST)
            self._price, done = anneal(route, self._dice, terms, pool, self._price, begin, end, count), reached
            self._watch.show(f"reward {reviewer.reward:g} from {len(self.best.sequence)} targets")
        return pool

    def _review(self, pool: Pool, stops: int) -> bool:
        """Unless there is no time for it, which ends the search."""
        began = self._watch.seconds
        if self.best.sequence and self._seconds_left() < 1.2 * stops * self._seconds_a_stop:
            self._deadline = began
        misled = self._seconds_left() > 0 and self._reviewer.review(pool)
        if pool.scores.max() > -np.inf:
            self._seconds_a_stop = max((self._watch.seconds - began) / stops, 1e-6)
        return misled

    def _seconds_left(self) -> float:
        return -1.0 if self._watch.interrupted else self._deadline - self._watch.seconds
