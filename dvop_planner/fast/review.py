"""Let the cone programs decide on the annealing's proposals, and calibrate its estimate by their verdicts."""

import math
from collections.abc import Callable

import numpy as np

from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_planner.fast.pool import Pool, Terms, mark_decided, nothing_decided
from dvop_planner.flight.bracket import bracket, direct_flight
from dvop_planner.flight.sections import section_bounds
from dvop_planner.flight.stretch import FULL, Effort

_SCREENING_MESHES = (4, 12)  # cells a leg
_NEAR_MISS = 1.01  # a flight that exceeds the budget by less than this factor may fit on a finer mesh
_FINE_CELLS = 3_000  # of a whole route on such a mesh
_NOTABLE_ERROR = 0.25  # of the estimate of a whole route, in mean times of a leg


class Reviewer:
    """Keeps the best flight so far, the routes already decided, and the estimated time at which a flight just fits."""

    def __init__(self, problem: Problem, warm_start: tuple[int, ...], stop: Callable[[], bool]) -> None:
        self._problem = problem
        self._unbudgeted = problem.replace(budget=None)
        self._stop = stop
        self._budget = problem.budget or math.inf
        self._usual_error = self._budget / 30
        self.allowed_time = self._budget
        self.decided = nothing_decided()
        self.best = Solution((), direct_flight(problem))
        self.reward = 0.0
        if warm_start:
            self._keep_if_best(warm_start, bracket(problem, warm_start, math.inf).flight)

    @property
    def has_everything(self) -> bool:
        """Whether the best flight visits every target. From then on, a better flight is a shorter one."""
        return len(self.best.sequence) == len(self._problem.targets)

    def terms(self, surplus: float, most_visits: int) -> Terms:
        reward_to_beat = self.reward * (1 - 1e-12 if self.has_everything else 1 + 1e-12)
        return Terms(self.allowed_time, self._usual_error, surplus, reward_to_beat, most_visits)

    def review(self, pool: Pool) -> bool:
        """Screen the proposals, fly the best that are left, and calibrate.

        Returns whether the estimate had misled the annealing, so that its route should be refitted.
        """
        filled = np.flatnonzero(pool.scores > -np.inf)
        if not len(filled):
            if not self.best.sequence:
                self._usual_error *= 2  # perhaps the estimate overrates every flight
            return False
        paths, legs = self._padded_paths(pool)
        time_limit = self.best.trajectory.duration if self.has_everything else self._budget
        times = np.zeros(len(paths))  # of each slot: first a lower bound, and then its flight's duration
        screened, survivors = self._screen(paths, filled, time_limit, times)

        best_before = self.best
        sequences = {slot: tuple((paths[slot, 1 : legs[slot]] - 1).tolist()) for slot in survivors}
        flown = self._fly_until_better(sequences, times, most_flights=1 + 100 // (legs.max() + 10))
        too_slow = np.flatnonzero(times > time_limit)
        mark_decided(self.decided, pool.keys[[*too_slow, *flown]])

        measured = flown or screened
        correction = self._calibrate(pool.times[measured], times[measured])
        was_far_off = correction * legs.max() > _NOTABLE_ERROR
        flew_in_vain = bool(flown) and self.best is best_before
        return (was_far_off or flew_in_vain) and not self.has_everything

    def _padded_paths(self, pool: Pool) -> tuple[np.ndarray, np.ndarray]:
        """The pool's paths, brought to one length by repeating the end, and the number of legs of each."""
        end = len(self._problem.targets) + 1
        legs = (pool.paths == end).argmax(axis=1)
        places = np.arange(legs.max() + 1)
        return np.where(places < legs[:, None], pool.paths[:, : len(places)], end), legs

    def _screen(
        self, paths: np.ndarray, slots: np.ndarray, time_limit: float, times: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Write lower bounds into `times`. Returns the slots that the last mesh bounded, and those that may fit."""
        screened = slots[:0]
        if len(paths) == 1:  # a single route is flown at once
            return screened, slots
        for cells in _SCREENING_MESHES:
            if len(slots) and not self._stop():
                times[slots] = section_bounds(self._problem, paths[slots], cells)
                screened = slots
                slots = slots[times[slots] <= time_limit]
        return screened, slots

    def _fly_until_better(
        self, sequences: dict[int, tuple[int, ...]], times: np.ndarray, most_flights: int
    ) -> list[int]:
        """Fly the richest first, and write the durations into `times`. Returns the slots that were flown."""
        ranked = sorted(sequences, key=lambda slot: (-self._problem.reward_of(sequences[slot]), times[slot]))
        best_before = self.best
        flown = []
        for slot in ranked[:most_flights]:
            if self.best is not best_before or self._stop():
                break
            if duration := self._fly(sequences[slot]):
                times[slot] = duration
                flown.append(slot)
        return flown

    def _fly(self, sequence: tuple[int, ...]) -> float | None:
        """The route's duration on a coarse mesh, whatever the budget. A near miss is also tried on finer meshes."""
        legs = len(sequence) + 1
        coarse_cells = min(12 * legs, max(_FINE_CELLS, 8 * legs), FULL.cells)
        flight = bracket(self._unbudgeted, sequence, math.inf, Effort(coarse_cells, self._stop)).flight
        if not flight:
            return None
        self._keep_if_best(sequence, flight)
        is_near_miss = self._budget < flight.duration < _NEAR_MISS * self._budget
        if is_near_miss and 36 * legs <= _FINE_CELLS:
            finer = bracket(self._problem, sequence, math.inf, Effort(_FINE_CELLS, self._stop)).flight
            self._keep_if_best(sequence, finer)
        return flight.duration

    def _calibrate(self, estimates: np.ndarray, times: np.ndarray) -> float:
        """Allow the estimated time at which these routes would just fit. Returns the share by which that has moved."""
        known = times > 0
        if not known.any():
            return 0.0
        just_fitting = self._budget * estimates[known] / times[known]
        before = self.allowed_time
        error = np.abs(just_fitting - before).mean()
        self._usual_error = (self._usual_error + 2 * error) / 3 + 1e-9 * before
        self.allowed_time = just_fitting.mean()
        return abs(self.allowed_time / before - 1)

    def _keep_if_best(self, sequence: tuple[int, ...], flight: Trajectory | None) -> None:
        if not flight or flight.duration > self._budget:
            return
        reward = self._problem.reward_of(sequence)
        if (reward, -flight.duration) > (self.reward, -self.best.trajectory.duration):
            self.best = Solution(sequence, flight)
            self.reward = reward
