"""Which annealing runs the search makes, each from hot to cold.

Most begin from scratch, and some reheat the best route. They come in *batches*, whose runs are independent, so that
threads can share them. Without a time limit, neither the clock nor the number of threads changes a batch.
"""

import math
from collections.abc import Callable, Iterator
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from dvop_planner.fast.evaluation import Evaluator
from dvop_planner.fast.pool import Sequences
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import thread_count

RUNS = 14
WIDEST_BATCH = 16
_REHEAT_EVERY = 7  # runs
_MANY_TARGETS = 200  # above which a batch has more than one run

# The steps of a run from scratch, and of a reheat as a multiple of that.
_FEWEST_STEPS = 10_000
_STEPS_PER_PAIR = 50
_STEPS_PER_TARGET = 4_000
_REHEAT_LENGTH = 4.0
_TIMED_LENGTH = 4.0  # of runs among many targets under a time limit, or evaluations would take most of it

# The progress, from 0 to 1, at which a run begins.
_BEGIN_AT = 0.08  # from scratch among few targets, where the hottest steps cost the most and gain the least
_REHEAT_FROM = 0.35

_MOST_SURPLUS = 1.2  # budgets, which a run from scratch may get on top at first
_RUN_SHARE = 0.5  # of what is left of a time limit, which a run from scratch may take


class Run(NamedTuple):
    route: Sequences  # to begin with
    progress: float  # at which to begin
    steps: float
    time_share: float  # of what is left of a time limit
    most_refits: int
    surplus: float = 0.0
    kept_targets: tuple[int, ...] = ()  # which stay on the route until halfway


class _Shape(NamedTuple):
    width: int  # runs
    length: float  # of each, as a multiple of the usual steps


# The batches among many targets.
_PILOTS = _Shape(2, 0.5)
_WARM_STARTS = _Shape(4, 0.75)
_SHORT_RUNS = _Shape(WIDEST_BATCH, 0.5)
_REHEATS = _Shape(8, 0.75), _Shape(4, 1.5)  # ever fewer, since long routes need long runs


class Schedule:
    """Makes each batch when it is asked for, from what the evaluator has by then.

    `base` is the route that every run from scratch begins with.
    """

    def __init__(self, problem: Problem, base: Sequences, evaluator: Evaluator, seed: int) -> None:
        self._rewards = problem.rewards
        self._base = base
        self._evaluator = evaluator
        self._rng = np.random.default_rng(seed)
        size = len(problem.rewards)
        self._usual_steps = max(size * min(_STEPS_PER_PAIR * size, _STEPS_PER_TARGET), _FEWEST_STEPS)
        self.has_many_targets = size > _MANY_TARGETS

    def wide_batches(
        self, runs: int, warm_start: Sequences, leaders: Callable[[], list[Sequences]]
    ) -> Iterator[list[Run]]:
        """Yield about the steps of so many runs, in few batches. The pilots calibrate the estimate for the others.

        A single run stands for the pilots alone, and a few for the short runs too. `leaders` gives the routes with
        which the last batch ended, the best first. Several are reheated, since a short run judges its region poorly.
        """
        if warm_start:
            yield _WARM_STARTS.width * [_warm(warm_start, _WARM_STARTS.length * self._usual_steps)]
        else:
            yield self._from_scratch(range(_PILOTS.width), _PILOTS.length * self._usual_steps)
        for first in range(1, runs, RUNS):
            steps = self._usual_steps * (1 + first // RUNS)
            yield self._from_scratch(range(_SHORT_RUNS.width), _SHORT_RUNS.length * steps)
            if runs >= RUNS:
                for width, length in _REHEATS:
                    routes = self._best_route(), *leaders()
                    yield [_reheat(route, length * steps) for route in routes[:width]]

    def usual_order(self, runs: int | None, warm_start: Sequences) -> Iterator[list[Run]]:
        """Yield one run at a time or, among many targets, one for each thread.

        Those past the default number grow longer. When time is short, the best route gets what is left.
        """
        width = min(thread_count(), WIDEST_BATCH) if self.has_many_targets else 1
        length = _TIMED_LENGTH if runs is None and self.has_many_targets else 1
        last_seconds = 0.0  # of a batch from scratch
        for number in islice(count(), runs):
            if self._evaluator.has_everything and number >= RUNS:
                return
            steps = length * self._usual_steps * (1 + number // RUNS)
            left_before = self._evaluator.deadline.seconds_left()
            time_is_short = left_before < 2 * last_seconds
            if number == 0 and warm_start:
                yield width * [_warm(warm_start, steps)]
            elif (number + 1) % _REHEAT_EVERY == 0 or time_is_short:
                yield width * [_reheat(self._best_route(), _REHEAT_LENGTH * steps)]
            else:
                yield self._from_scratch(range(number * width, (number + 1) * width), steps)
                last_seconds = left_before - self._evaluator.deadline.seconds_left() if left_before < math.inf else 0.0

    def _best_route(self) -> Sequences:
        return self._evaluator.best_route or self._base

    def _from_scratch(self, numbers: range, steps: float) -> list[Run]:
        """Each has another surplus, and every second one must keep a random target, so that they explore widely."""
        first, *others = self._base or [()]
        most_refits = 1 if self._evaluator.is_calibrated else 3
        begin = 0.0 if self.has_many_targets else _BEGIN_AT
        batch = []
        for number in numbers:
            surplus = _MOST_SURPLUS * ((0.55 + 0.38 * number) % 1)  # spread evenly, whatever their number
            kept_targets = self._draw_skipped_target() if number % 2 else ()
            route = (first + kept_targets, *others)
            batch.append(Run(route, begin, (1 - begin) * steps, _RUN_SHARE, most_refits, surplus, kept_targets))
        return batch

    def _draw_skipped_target(self) -> tuple[int, ...]:
        """Draw by reward a target that both the best route and the base skip. It is the way into a distant cluster."""
        chances = np.array(self._rewards)
        chances[list(chain(*self._best_route(), *self._base))] = 0
        if not chances.any():
            return ()
        return (int(self._rng.choice(len(chances), p=chances / chances.sum())),)


def _reheat(route: Sequences, steps: float) -> Run:
    return Run(route, _REHEAT_FROM, steps, time_share=1.0, most_refits=4)


def _warm(warm_start: Sequences, steps: float) -> Run:
    return Run(warm_start, _REHEAT_FROM, steps, _RUN_SHARE, most_refits=1)
