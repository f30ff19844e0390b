"""Which *coolings* the search runs, each a run of simulated annealing from hot to cold.

Most begin from scratch, and some reheat the best route. They come in *waves*, whose coolings are independent, so that
threads can share them. Without a time limit, neither the clock nor the number of threads changes a wave.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from dvop_planner.fast.pool import Sequences
from dvop_planner.fast.review import Reviewer
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import thread_count

COOLINGS = 14
WIDEST_WAVE = 16
_REHEAT_EVERY = 7  # coolings
_MANY_SITES = 200  # above which a wave has more than one cooling

# The steps of a cooling from scratch, and of a reheat as a multiple of that.
_FEWEST_STEPS = 10_000
_STEPS_PER_PAIR = 50
_STEPS_PER_SITE = 4_000
_REHEAT_LENGTH = 4.0

_REHEAT_FROM = 0.35  # its progress, from 0 to 1
_MOST_SURPLUS = 1.2  # budgets, which a cooling from scratch may get on top at first
_COOLING_SHARE = 0.2  # of what is left of a time limit, which a cooling from scratch may take


class Cooling(NamedTuple):
    route: Sequences  # to begin with
    progress: float  # at which to begin; 0 is from scratch
    steps: float
    time_share: float  # of what is left of a time limit
    most_refits: int
    surplus: float = 0.0
    seed_sites: tuple[int, ...] = ()  # which stay on the route until halfway


class _Shape(NamedTuple):
    width: int  # coolings
    length: float  # of each, as a multiple of the usual steps


# The waves among many sites.
_PILOTS = _Shape(2, 0.5)
_WARM_STARTS = _Shape(4, 0.75)
_SCOUTS = _Shape(WIDEST_WAVE, 0.5)
_REHEATS = _Shape(8, 0.75), _Shape(4, 1.5)  # ever fewer, since long routes need long coolings


class WaveMaker:
    """Makes each wave when it is asked for, from what the reviewer has by then.

    `base` is the flights that every cooling from scratch begins with.
    """

    def __init__(self, problem: Problem, base: Sequences, reviewer: Reviewer, seed: int) -> None:
        self._rewards = problem.rewards
        self._base = base
        self._reviewer = reviewer
        self._rng = np.random.default_rng(seed)
        size = len(problem.rewards)
        self._usual_steps = max(size * min(_STEPS_PER_PAIR * size, _STEPS_PER_SITE), _FEWEST_STEPS)
        self.has_many_sites = size > _MANY_SITES

    def wide_waves(
        self, coolings: int, warm_start: Sequences, leaders: Callable[[], list[Sequences]]
    ) -> Iterator[list[Cooling]]:
        """About the steps of so many coolings, in few waves. The pilots calibrate the estimate for the others.

        A single cooling stands for the pilots alone, and a few for the scouts too. `leaders` gives the routes with
        which the last wave ended, the best first. Several are reheated, since a short cooling judges its region poorly.
        """
        if warm_start:
            yield _WARM_STARTS.width * [_warm(warm_start, _WARM_STARTS.length * self._usual_steps)]
        else:
            yield self._from_scratch(range(_PILOTS.width), _PILOTS.length * self._usual_steps)
        for first in range(1, coolings, COOLINGS):
            steps = self._usual_steps * (1 + first // COOLINGS)
            yield self._from_scratch(range(_SCOUTS.width), _SCOUTS.length * steps)
            if coolings >= COOLINGS:
                for width, length in _REHEATS:
                    routes = self._reviewer.best_route, *leaders()
                    yield [_reheat(route, length * steps) for route in routes[:width]]

    def usual_order(
        self, coolings: int, warm_start: Sequences, seconds_left: Callable[[], float]
    ) -> Iterator[list[Cooling]]:
        """One cooling at a time or, among many sites, one for each thread.

        Those past the default number grow longer. When time is short, the best route gets what is left.
        """
        width = min(thread_count(), WIDEST_WAVE) if self.has_many_sites else 1
        last_seconds = 0.0  # of a wave from scratch
        for number in range(coolings):
            if self._reviewer.has_everything and number >= COOLINGS:
                return
            steps = self._usual_steps * (1 + number // COOLINGS)
            left_before = seconds_left()
            time_is_short = left_before < (_REHEAT_LENGTH + 1) * last_seconds
            if number == 0 and warm_start:
                yield width * [_warm(warm_start, steps)]
            elif (number + 1) % _REHEAT_EVERY == 0 or time_is_short:
                yield width * [_reheat(self._reviewer.best_route, _REHEAT_LENGTH * steps)]
            else:
                yield self._from_scratch(range(number * width, (number + 1) * width), steps)
                last_seconds = left_before - seconds_left() if left_before < np.inf else 0.0

    def _from_scratch(self, numbers: range, steps: float) -> list[Cooling]:
        """Each has another surplus, and every second one a seed site, so that they settle in different regions."""
        first, *others = self._base or [()]
        most_refits = 1 if self._reviewer.visits else 3
        wave = []
        for number in numbers:
            surplus = _MOST_SURPLUS * ((0.55 + 0.38 * number) % 1)  # spread evenly, whatever their number
            seed_sites = self._draw_seed_site() if number % 2 else ()
            route = (first + seed_sites, *others)
            wave.append(Cooling(route, 0.0, steps, _COOLING_SHARE, most_refits, surplus, seed_sites))
        return wave

    def _draw_seed_site(self) -> tuple[int, ...]:
        """One of the sites that the best route leaves out, drawn by reward. It is the way into a distant cluster."""
        chances = np.array(self._rewards)
        chances[list(chain(*self._reviewer.best_route))] = 0
        if not chances.any():
            return ()
        return (int(self._rng.choice(len(chances), p=chances / chances.sum())),)


def _reheat(route: Sequences, steps: float) -> Cooling:
    return Cooling(route, _REHEAT_FROM, steps, time_share=1.0, most_refits=4)


def _warm(warm_start: Sequences, steps: float) -> Cooling:
    return Cooling(warm_start, _REHEAT_FROM, steps, _COOLING_SHARE, most_refits=1)
