"""Run the waves of coolings that `schedule` makes. Each wave ends with a review, which finds the true flights."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.fast.annealing import HALFWAY, anneal
from dvop_planner.fast.corners import course_of
from dvop_planner.fast.linked_route import Route, copy_of, reward_of, route_through, sequences_of, set_reward, size_of
from dvop_planner.fast.pool import Pool, Sequences, Terms, empty_pool
from dvop_planner.fast.review import Reviewer
from dvop_planner.fast.sampler import Sampler, sampler_for
from dvop_planner.fast.schedule import Cooling, WaveMaker
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import side_by_side

_REFIT_FROM = 0.85  # its progress, from 0 to 1
_REFIT_LENGTH = 0.1  # of its cooling's steps
_MANY_FLIGHTS = 4  # which keep the threads of a review busy; with fewer, two coolings of a wave are reviewed
_MOST_PROPOSALS = 32  # in one review
_MOST_PROPOSED_LEGS = 1_000  # of those together
_STEPS_BETWEEN_LOOKS = 20_000  # at the clock; ten times as many in wide waves, since each look holds up other threads


class _Run(NamedTuple):
    """A cooling under way. No other one writes to its arrays."""

    cooling: Cooling
    route: Route
    sampler: Sampler
    price: float


class _Outcome(NamedTuple):
    run: _Run
    pool: Pool


class Heuristic:
    """Runs the coolings, until `deadline` on the stopping. The problem's targets are sites.

    `base` is the flights that every cooling from scratch begins with. They must visit the required sites.
    """

    def __init__(
        self,
        problem: Problem,
        flights: int,
        base: tuple[Solution, ...],
        stopping: StoppingCriterion,
        seed: int,
        deadline: float,
    ) -> None:
        self._problem = problem
        self._rewards = problem.rewards
        self._stopping = stopping
        self._seed = seed
        self._deadline = deadline
        self._course = course_of(problem, flights)
        self.reviewer = Reviewer(problem, flights, stop=lambda: self._seconds_left() <= 0)
        self.reviewer.consider(base)
        self._waves = WaveMaker(problem, self.reviewer.best_route, self.reviewer, seed)
        self._is_wide = self._waves.has_many_sites and deadline == math.inf
        self._samplers: list[Sampler] = []  # one for each place in a wave
        self._last_routes: list[Route] = []  # of the last wave
        self._price = min(2 * flights * self.reviewer.allowed_time / (sum(problem.rewards) or 1), 1e200)
        self._review_seconds_per_visit = 1e-3  # a guess until it is measured

    def run(self, coolings: int, warm_start: Sequences = (), until: Callable[[int], bool] = lambda _: False) -> None:
        """`until` is asked before each wave, with the number of coolings done."""
        if not self._rewards:
            return
        if self._is_wide:
            waves = self._waves.wide_waves(coolings, warm_start, self._leaders)
        else:
            waves = self._waves.usual_order(coolings, warm_start, self._seconds_left)
        done = 0
        try:
            for wave in waves:
                if until(done) or self._seconds_left() <= 0:
                    return
                self._cool(wave)
                done += len(wave)
        except BaseException:
            self._deadline = -math.inf  # after Ctrl-C, the other threads must not finish their coolings
            raise

    def _cool(self, wave: list[Cooling]) -> None:
        """Anneal, and review the best routes met. While the review corrects the estimate, refit the leading route."""
        for place in range(len(self._samplers), len(wave)):
            self._samplers.append(sampler_for(self._course, self._seed, place))
            self._samplers[place].nearest[:] = self._samplers[0].nearest  # as far as the first has found them
        most_visits = self._most_visits(wave[0])
        reviewed = 2 if self._course.flights < _MANY_FLIGHTS else 1

        def whole_cooling(place: int) -> _Outcome:
            return self._from_hot_to_cold(wave[place], self._samplers[place], most_visits)

        def refit(run: _Run) -> _Outcome:
            terms = self.reviewer.terms(0.0, most_visits)
            return self._anneal(run, terms, (_REFIT_FROM, 1.0), _REFIT_LENGTH * run.cooling.steps)

        outcomes = side_by_side(whole_cooling, range(len(wave)))
        self._last_routes = [run.route for run, _ in outcomes]
        for refits_left in range(wave[0].most_refits, -1, -1):
            finalists = sorted(outcomes, key=lambda outcome: -outcome.pool.scores.max())[:reviewed]
            leader = finalists[0].run
            self._price = leader.price
            was_misled = self._review([pool for _, pool in finalists], size_of(leader.route))
            if not was_misled or not refits_left:
                return
            copies = [leader._replace(route=copy_of(leader.route), sampler=run.sampler) for run, _ in finalists]
            outcomes = side_by_side(refit, copies)

    def _leaders(self) -> list[Sequences]:
        """The last wave's routes, by what their reward is worth less their time."""
        ranked = sorted(self._last_routes, key=lambda route: route.times.sum() - self._price * reward_of(route))
        return list(map(sequences_of, ranked))

    def _most_visits(self, cooling: Cooling) -> int:
        """The size of the longest route that there is time to review."""
        affordable = cooling.time_share * self._seconds_left() / (3 * self._review_seconds_per_visit)
        return int(min(max(affordable, 32, sum(map(len, cooling.route))), len(self._rewards)))

    def _from_hot_to_cold(self, cooling: Cooling, sampler: Sampler, most_visits: int) -> _Outcome:
        """The hot half proposes nothing. A seed site stays on the route meanwhile, since it gets a huge reward."""
        route = route_through(self._course, self._rewards, cooling.route, self._problem.required)
        run = _Run(cooling, route, sampler, self._price)
        hot_share = (HALFWAY - cooling.progress) / (1 - cooling.progress)  # of the steps

        terms = self.reviewer.terms(cooling.surplus, most_visits)._replace(reward_to_beat=math.inf)
        for site in cooling.seed_sites:
            set_reward(route, site, 10 * sum(self._rewards))
        run, _ = self._anneal(run, terms, (cooling.progress, HALFWAY), hot_share * cooling.steps, hot_share)
        for site in cooling.seed_sites:
            set_reward(route, site, self._rewards[site])

        terms = self.reviewer.terms(0.0, most_visits)
        return self._anneal(run, terms, (HALFWAY, 1.0), (1 - hot_share) * cooling.steps)

    def _anneal(self, run: _Run, terms: Terms, span: tuple[float, float], steps: float, share: float = 1) -> _Outcome:
        """Anneal over a span of progress.

        Under a time limit it takes fewer steps, to keep to that `share` of its cooling's time.
        """
        cooling, route, sampler, price = run
        slots = min(_MOST_PROPOSED_LEGS // (size_of(route) + 1), _MOST_PROPOSALS)
        slots = slots // 8 * 8 or 1  # the cone program takes eight routes at once
        pool = empty_pool(route, slots, self.reviewer.decided)
        burst = _STEPS_BETWEEN_LOOKS * (10 if self._is_wide else 1)
        began = self._stopping.seconds
        seconds_left = self._seconds_left()
        done = 0.0  # the share of the span
        while done < 1 and self._seconds_left() > 0:
            review_seconds = 3 * size_of(route) * self._review_seconds_per_visit
            own_seconds = share * cooling.time_share * max(seconds_left - review_seconds, seconds_left / 4)
            by_steps = done + burst / steps
            by_clock = (self._stopping.seconds - began) / own_seconds
            reached = min(max(by_steps, by_clock), 1.0)
            begin, end = np.interp([done, reached], [0, 1], span)
            count = min(math.ceil((reached - done) * steps), burst)
            price = anneal(route, sampler, terms, pool, price, begin, end, count)
            done = reached
            self._stopping.show(f"reward {max(self.reviewer.reward, 0):g} from {self.reviewer.visits} targets")
        return _Outcome(run._replace(price=price), pool)

    def _review(self, pools: list[Pool], visits: int) -> bool:
        """Returns whether the estimate had misled the annealing. If there is no time for a review, the search ends."""
        began = self._stopping.seconds
        work = visits + 4  # the fixed cost of a review counts as four visits
        if self.reviewer.visits and self._seconds_left() < 1.2 * work * self._review_seconds_per_visit:
            self._deadline = began  # no later cooling could be reviewed either
        was_misled = self._seconds_left() > 0 and self.reviewer.review_all(pools)
        if pools[0].scores.max() > -np.inf:
            self._review_seconds_per_visit = max((self._stopping.seconds - began) / work, 1e-6)
        return was_misled

    def _seconds_left(self) -> float:
        return -1.0 if self._stopping.interrupted else self._deadline - self._stopping.seconds
