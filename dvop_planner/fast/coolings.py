"""The schedule of the search: a number of *coolings*, each a run of simulated annealing from hot to cold.

Most begin from scratch, and some reheat the best route. Each ends with a review of its best routes, which finds their
true flights. Without a time limit, only counts of steps decide.
"""

import math
from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.watch import Watch
from dvop_planner.fast.annealing import HALFWAY, anneal
from dvop_planner.fast.corners import course_of
from dvop_planner.fast.linked_route import Route, route_through, set_reward, size_of
from dvop_planner.fast.pool import Pool, Sequences, Terms, empty_pool
from dvop_planner.fast.review import Reviewer
from dvop_planner.fast.sampler import sampler_for

COOLINGS = 14
_REHEAT_EVERY = 7  # coolings

# The steps of a cooling from scratch, and of the other kinds as multiples of that.
_FEWEST_STEPS = 10_000
_STEPS_PER_PAIR = 50
_STEPS_PER_SITE = 4_000
_REHEAT_LENGTH = 4.0
_REFIT_LENGTH = 0.1

# The progress, from 0 to 1, at which those begin.
_REHEAT_FROM = 0.35
_REFIT_FROM = 0.85

_MOST_SURPLUS = 1.2  # budgets, which a cooling from scratch may get on top at first
_MOST_PROPOSALS = 32  # in one review
_MOST_PROPOSED_LEGS = 1_000  # of those together

# Under a time limit.
_COOLING_SHARE = 0.2  # of the time left, which a cooling from scratch may take
_STEPS_BETWEEN_LOOKS = 20_000  # at the clock


class Cooling(NamedTuple):
    route: Sequences  # to begin with
    progress: float  # at which to begin; 0 is from scratch
    steps: float
    time_share: float  # of what is left of a time limit
    most_refits: int
    surplus: float = 0.0
    seed_sites: tuple[int, ...] = ()  # which stay on the route until halfway


class Heuristic:
    """Runs the coolings, until `deadline` on the watch. The problem's targets are sites.

    `base` is the flights that every cooling from scratch begins with. They must visit the required sites.
    """

    def __init__(
        self, problem: Problem, flights: int, base: tuple[Solution, ...], watch: Watch, seed: int, deadline: float
    ) -> None:
        self._problem = problem
        self._rewards = problem.rewards
        self._base = _sequences_of(base)
        self._watch = watch
        self._deadline = deadline
        self._course = course_of(problem, flights)
        self.reviewer = Reviewer(problem, flights, stop=lambda: self._seconds_left() <= 0)
        if base:
            self.reviewer.keep_if_best(self._base, [flight.trajectory for flight in base])
        self._sampler = sampler_for(self._course, seed)
        self._rng = np.random.default_rng(seed)
        self._price = min(2 * flights * self.reviewer.allowed_time / (sum(problem.rewards) or 1), 1e200)
        self._review_seconds_per_visit = 1e-3  # a guess until it is measured

    def run(self, coolings: int, warm_start: Sequences = (), until: Callable[[int], bool] = lambda _: False) -> None:
        """Coolings past the default number grow longer. When time is short, the best route gets what is left.

        `until` is asked before each cooling, with the number of those done.
        """
        size = len(self._rewards)
        if not size:
            return
        usual_steps = max(size * min(_STEPS_PER_PAIR * size, _STEPS_PER_SITE), _FEWEST_STEPS)
        last_seconds = 0.0  # of a cooling from scratch
        for number in range(coolings):
            is_done = self.reviewer.has_everything and number >= COOLINGS
            if is_done or until(number) or self._seconds_left() <= 0:
                return
            steps = usual_steps * (1 + number // COOLINGS)
            time_is_short = self._seconds_left() < (_REHEAT_LENGTH + 1) * last_seconds
            if number == 0 and warm_start:
                self._cool(Cooling(warm_start, _REHEAT_FROM, steps, _COOLING_SHARE, most_refits=1))
            elif (number + 1) % _REHEAT_EVERY == 0 or time_is_short:
                best = _sequences_of(self.reviewer.best)
                self._cool(Cooling(best, _REHEAT_FROM, _REHEAT_LENGTH * steps, 1.0, most_refits=4))
            else:
                began = self._watch.seconds
                self._cool(self._from_scratch(number, steps))
                last_seconds = self._watch.seconds - began

    def _from_scratch(self, number: int, steps: float) -> Cooling:
        """Each has another surplus, and every second one a seed site, so that they settle in different regions."""
        surplus = _MOST_SURPLUS * ((0.55 + 0.38 * number) % 1)  # spread evenly, whatever their number
        seed_sites = self._draw_seed_site() if number % 2 else ()
        first, *others = self._base or [()]
        most_refits = 1 if self.reviewer.visits else 3
        return Cooling((first + seed_sites, *others), 0.0, steps, _COOLING_SHARE, most_refits, surplus, seed_sites)

    def _draw_seed_site(self) -> tuple[int, ...]:
        """One of the sites that the best route leaves out, drawn by reward. It is the way into a distant cluster."""
        chances = np.array(self._rewards)
        chances[list(chain(*_sequences_of(self.reviewer.best)))] = 0
        if not chances.any():
            return ()
        return (int(self._rng.choice(len(chances), p=chances / chances.sum())),)

    def _cool(self, cooling: Cooling) -> None:
        """Anneal, and review the routes met. While the review corrects the estimate, refit the cool route to that."""
        route = route_through(self._course, self._rewards, cooling.route, self._problem.required)
        most_visits = self._most_visits(cooling)
        hot_share = (HALFWAY - cooling.progress) / (1 - cooling.progress)  # of the steps
        self._first_half(route, cooling, most_visits, hot_share)

        begin = HALFWAY
        steps = (1 - hot_share) * cooling.steps
        for _ in range(1 + cooling.most_refits):
            terms = self.reviewer.terms(0.0, most_visits)
            pool = self._anneal(route, terms, (begin, 1.0), steps, cooling.time_share)
            was_misled = self._review(pool, size_of(route))
            if not was_misled:
                return
            begin = _REFIT_FROM
            steps = _REFIT_LENGTH * cooling.steps

    def _most_visits(self, cooling: Cooling) -> int:
        """The size of the longest route that there is time to review."""
        affordable = cooling.time_share * self._seconds_left() / (3 * self._review_seconds_per_visit)
        return int(min(max(affordable, 32, sum(map(len, cooling.route))), len(self._rewards)))

    def _first_half(self, route: Route, cooling: Cooling, most_visits: int, share: float) -> None:
        """The hot half proposes nothing. A seed site stays on the route meanwhile, since it gets a huge reward."""
        terms = self.reviewer.terms(cooling.surplus, most_visits)._replace(reward_to_beat=math.inf)
        for site in cooling.seed_sites:
            set_reward(route, site, 10 * sum(self._rewards))
        self._anneal(route, terms, (cooling.progress, HALFWAY), share * cooling.steps, share * cooling.time_share)
        for site in cooling.seed_sites:
            set_reward(route, site, self._rewards[site])

    def _anneal(self, route: Route, terms: Terms, span: tuple[float, float], steps: float, time_share: float) -> Pool:
        """Anneal over a span of progress. Under a time limit it takes fewer steps, to keep to its share of the time."""
        slots = min(_MOST_PROPOSED_LEGS // (size_of(route) + 1), _MOST_PROPOSALS)
        slots = slots // 8 * 8 or 1  # the cone program takes eight routes at once
        pool = empty_pool(route, slots, self.reviewer.decided)
        began = self._watch.seconds
        seconds_left = self._seconds_left()
        done = 0.0  # the share of the span
        while done < 1 and self._seconds_left() > 0:
            review_seconds = 3 * size_of(route) * self._review_seconds_per_visit
            own_seconds = time_share * max(seconds_left - review_seconds, seconds_left / 4)
            by_steps = done + _STEPS_BETWEEN_LOOKS / steps
            by_clock = (self._watch.seconds - began) / own_seconds
            reached = min(max(by_steps, by_clock), 1.0)
            begin, end = np.interp([done, reached], [0, 1], span)
            count = min(math.ceil((reached - done) * steps), _STEPS_BETWEEN_LOOKS)
            self._price = anneal(route, self._sampler, terms, pool, self._price, begin, end, count)
            done = reached
            self._watch.show(f"reward {max(self.reviewer.reward, 0):g} from {self.reviewer.visits} targets")
        return pool

    def _review(self, pool: Pool, visits: int) -> bool:
        """Returns whether the estimate had misled the annealing. If there is no time for a review, the search ends."""
        began = self._watch.seconds
        work = visits + 4  # the fixed cost of a review counts as four visits
        if self.reviewer.visits and self._seconds_left() < 1.2 * work * self._review_seconds_per_visit:
            self._deadline = began  # no later cooling could be reviewed either
        was_misled = self._seconds_left() > 0 and self.reviewer.review(pool)
        if pool.scores.max() > -np.inf:
            self._review_seconds_per_visit = max((self._watch.seconds - began) / work, 1e-6)
        return was_misled

    def _seconds_left(self) -> float:
        return -1.0 if self._watch.interrupted else self._deadline - self._watch.seconds


def _sequences_of(flights: tuple[Solution, ...]) -> Sequences:
    return tuple(flight.sequence for flight in flights)
