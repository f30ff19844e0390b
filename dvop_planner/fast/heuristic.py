"""Make the annealing runs that `schedule` lists. Each batch ends with an evaluation, which finds true trajectories."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dvop_planner.fast.annealing import HALFWAY, anneal
from dvop_planner.fast.evaluation import Evaluator
from dvop_planner.fast.linked_route import Route, copy_of, reward_of, route_through, sequences_of, set_reward, size_of
from dvop_planner.fast.pace import USUAL_MESH
from dvop_planner.fast.pool import Pool, SearchParameters, Sequences, empty_pool
from dvop_planner.fast.sampler import Sampler, sampler_for
from dvop_planner.fast.schedule import Run, Schedule
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import side_by_side

_REFIT_FROM = 0.85  # its progress, from 0 to 1
_REFIT_LENGTH = 0.1  # of its run's steps
_MANY_SORTIES = 4  # which keep the threads of an evaluation busy; with fewer, two runs of a batch are evaluated
_MOST_PROPOSALS = 32  # in one evaluation
_MOST_PROPOSED_LEGS = 1_000  # of those together
_STEPS_BETWEEN_LOOKS = 20_000  # at the clock; ten times as many in wide batches, since a look holds up other threads
_STEPS_PER_SECOND_LEFT = 2e5  # between looks, when a time limit is so near that they must come sooner


class _State(NamedTuple):
    """A run under way. No other one writes to its arrays."""

    run: Run
    route: Route
    sampler: Sampler
    price: float


class _Outcome(NamedTuple):
    state: _State
    pool: Pool


class Heuristic:
    """Makes so many runs, or without a number until the deadline, and hands their proposals to the evaluator.

    Every run from scratch begins with the route `base`, which must visit the required targets.
    """

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        seed: int,
        runs: int | None,
        base: Sequences,
        warm_start: Sequences = (),
    ) -> None:
        self._problem = problem
        self._rewards = problem.rewards
        self._evaluator = evaluator
        self._stopping = evaluator.deadline.stopping
        self._seed = seed
        self._instance = evaluator.instance
        schedule = Schedule(problem, base, evaluator, seed)
        self._is_wide = schedule.has_many_targets and not evaluator.deadline.is_set
        if self._is_wide and runs:
            self._batches = schedule.wide_batches(runs, warm_start, self._leaders)
        else:
            self._batches = schedule.usual_order(runs, warm_start)
        self._samplers: list[Sampler] = []  # one for each place in a batch
        self._last_routes: list[Route] = []  # of the last batch
        self._price = min(2 * self._instance.sorties * evaluator.allowed_time / (sum(problem.rewards) or 1), 1e200)
        self._evaluation_seconds_per_visit = USUAL_MESH * evaluator.pace.seconds_per_cell  # until it is measured
        self._is_cancelled = False
        self.runs_done = 0

    def run(self, until: Callable[[], bool] = lambda: False) -> None:
        """`until` is asked before each batch. A later call goes on where this one ended."""
        try:
            while self._rewards and not until() and self._seconds_left() > 0 and (batch := next(self._batches, None)):
                self._run_batch(batch)
                self.runs_done += len(batch)
        except BaseException:
            self._is_cancelled = True  # after Ctrl-C, the other threads must not finish their runs
            raise

    def _run_batch(self, batch: list[Run]) -> None:
        """Anneal, and evaluate the best routes met. While that corrects the estimate, refit the leading route."""
        for place in range(len(self._samplers), len(batch)):
            self._samplers.append(sampler_for(self._instance, self._seed, place))
            self._samplers[place].nearest[:] = self._samplers[0].nearest  # as far as the first has found them
        most_visits = self._most_visits(batch[0])
        evaluated = 2 if self._instance.sorties < _MANY_SORTIES else 1

        def whole_run(place: int) -> _Outcome:
            return self._from_hot_to_cold(batch[place], self._samplers[place], most_visits)

        def refit(state: _State) -> _Outcome:
            parameters = self._evaluator.parameters(0.0, most_visits)
            return self._anneal(state, parameters, (_REFIT_FROM, 1.0), _REFIT_LENGTH * state.run.steps)

        outcomes = side_by_side(whole_run, range(len(batch)))
        self._last_routes = [state.route for state, _ in outcomes]
        for refits_left in range(batch[0].most_refits, -1, -1):
            finalists = sorted(outcomes, key=lambda outcome: -outcome.pool.scores.max())[:evaluated]
            leader = finalists[0].state
            self._price = leader.price
            was_misled = self._evaluate([pool for _, pool in finalists], size_of(leader.route))
            if not was_misled or not refits_left:
                return
            copies = [leader._replace(route=copy_of(leader.route), sampler=state.sampler) for state, _ in finalists]
            outcomes = side_by_side(refit, copies)

    def _leaders(self) -> list[Sequences]:
        """Return the last batch's routes, ranked by what their reward is worth less their time."""
        ranked = sorted(self._last_routes, key=lambda route: route.times.sum() - self._price * reward_of(route))
        return list(map(sequences_of, ranked))

    def _most_visits(self, run: Run) -> int:
        """Return the size of the longest route that there is time to evaluate. It is never less than the best needs."""
        affordable = self._seconds_left() / (3 * self._evaluation_seconds_per_visit)
        needed = max(32, sum(map(len, run.route)), 1.2 * self._evaluator.visits)
        return int(min(max(affordable, needed), len(self._rewards)))

    def _from_hot_to_cold(self, run: Run, sampler: Sampler, most_visits: int) -> _Outcome:
        """The hot half proposes nothing. A kept target stays on the route meanwhile, since it gets a huge reward."""
        route = route_through(self._instance, self._rewards, run.route, self._problem.required)
        state = _State(run, route, sampler, self._price)
        hot_share = (HALFWAY - run.progress) / (1 - run.progress)  # of the steps

        parameters = self._evaluator.parameters(run.surplus, most_visits)._replace(reward_to_beat=math.inf)
        for target in run.kept_targets:
            set_reward(route, target, 10 * sum(self._rewards))
        state, _ = self._anneal(state, parameters, (run.progress, HALFWAY), hot_share * run.steps, hot_share)
        for target in run.kept_targets:
            set_reward(route, target, self._rewards[target])

        parameters = self._evaluator.parameters(0.0, most_visits)
        return self._anneal(state, parameters, (HALFWAY, 1.0), (1 - hot_share) * run.steps)

    def _anneal(
        self, state: _State, parameters: SearchParameters, span: tuple[float, float], steps: float, share: float = 1
    ) -> _Outcome:
        """Anneal over a span of progress, in bursts between which Python sees the clock and Ctrl-C.

        Under a time limit it takes fewer steps, to keep to that `share` of its run's time.
        """
        run, route, sampler, price = state
        evaluator = self._evaluator
        slots = min(_MOST_PROPOSED_LEGS // (size_of(route) + 1), _MOST_PROPOSALS)
        slots = slots // 8 * 8 or 1  # the cone program takes eight routes at once
        pool = empty_pool(route, slots, evaluator.decided)
        began = self._stopping.seconds
        seconds_left = self._seconds_left()
        burst = _STEPS_BETWEEN_LOOKS * (10 if self._is_wide else 1)
        burst = int(min(burst, max(_STEPS_PER_SECOND_LEFT * seconds_left, 1_000 + 4 * size_of(route))))
        done = 0.0  # the share of the span
        while done < 1 and seconds_left > 0 and self._seconds_left() > 0:
            evaluation_seconds = 2 * size_of(route) * self._evaluation_seconds_per_visit
            own_seconds = share * run.time_share * max(seconds_left - evaluation_seconds, seconds_left / 2)
            by_steps = done + burst / steps
            by_clock = (self._stopping.seconds - began) / own_seconds
            reached = min(max(by_steps, by_clock), 1.0)
            begin, end = np.interp([done, reached], [0, 1], span)
            count = min(math.ceil((reached - done) * steps), burst)
            price = anneal(route, sampler, parameters, pool, price, begin, end, count)
            done = reached
            self._stopping.show(f"reward {max(evaluator.reward, 0):g} from {evaluator.visits} targets")
        return _Outcome(state._replace(price=price), pool)

    def _evaluate(self, pools: list[Pool], visits: int) -> bool:
        """Return whether the estimate had misled the annealing."""
        began = self._stopping.seconds
        was_misled = self._seconds_left() > 0 and self._evaluator.evaluate_all(pools)
        if pools[0].scores.max() > -np.inf and self._seconds_left() > 0:
            work = visits + 4  # the fixed cost of an evaluation counts as four visits
            self._evaluation_seconds_per_visit = max((self._stopping.seconds - began) / work, 1e-6)
        return was_misled

    def _seconds_left(self) -> float:
        return -1.0 if self._is_cancelled else self._evaluator.deadline.seconds_left()
