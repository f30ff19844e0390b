"""Let the cone programs decide on the annealing's proposals, and calibrate its estimate by them."""

import math
from collections.abc import Callable

import numpy as np

from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_planner.fast.annealing import Pool, Terms
from dvop_planner.flight.bracket import bracket, direct_flight
from dvop_planner.flight.sections import section_bounds
from dvop_planner.flight.stretch import FULL, Effort

_SCREENS = (4, 12)  # cells a leg of the outer program
_CLOSE = 1.01  # a flight this far over the budget may fit on a finer mesh
_FINER = 3_000  # cells of such a mesh


class Reviewer:
    """The best flight so far, the routes already decided, and the estimated time at which a flight just fits."""

    def __init__(self, problem: Problem, warm_start: tuple[int, ...], stop: Callable[[], bool]) -> None:
        self._problem, self._unbudgeted, self._stop = problem, problem.replace(budget=None), stop
        self._budget = self.allowed = problem.budget or math.inf
        self._doubt = self._budget / 30
        self.best, self.reward, self.seen = Solution((), direct_flight(problem)), 0.0, np.zeros(2**16, np.uint64)
        self._keep(warm_start, bracket(problem, warm_start, math.inf).flight if warm_start else None)

    @property
    def has_everything(self) -> bool:
        """From then on, a better flight is a shorter one."""
        return len(self.best.sequence) == len(self._problem.targets)

    def terms(self, surplus: float, most_stops: int) -> Terms:
        to_beat = self.reward * (1 - 1e-12 if self.has_everything else 1 + 1e-12)
        return Terms(self.allowed, self._doubt, surplus, to_beat, most_stops)

    def review(self, pool: Pool) -> bool:
        """Screen the proposals, and fly the best that are left. Returns whether the estimate had misled the search."""
        slots, end = np.flatnonzero(pool.scores > -np.inf), len(self._problem.targets) + 1
        if not len(slots):
            self._doubt *= 1 if self.best.sequence else 2  # perhaps the estimate overrates every flight
            return False
        legs, times = (pool.paths == end).argmax(axis=1), np.zeros(len(pool.scores))
        paths = np.where(np.arange(legs.max() + 1) < legs[:, None], pool.paths[:, : legs.max() + 1], end)
        screened, limit = slots[:0], self.best.trajectory.duration if self.has_everything else self._budget
        for cells in _SCREENS if len(times) > 1 else ():
            if len(slots) and not self._stop():
                times[slots] = section_bounds(self._problem, paths[slots], cells)
                screened, slots = slots, slots[times[slots] <= limit]
        sequences = {slot: tuple((paths[slot, 1 : legs[slot]] - 1).tolist()) for slot in slots}
        ranked = sorted(sequences, key=lambda slot: (-self._problem.reward_of(sequences[slot]), times[slot]))
        flown, before = [], self.best
        for slot in ranked[: 1 + 100 // (legs.max() + 10)]:
            if self.best is before and not self._stop() and (duration := self._fly(sequences[slot])):
                times[slot] = duration
                flown.append(slot)
        decided = pool.keys[[*np.flatnonzero(times > limit), *flown]]
        self.seen[decided >> np.uint64(48)] = decided
        error = self._calibrate(pool.times[flown or screened], times[flown or screened])
        return not self.has_everything and (error * legs.max() > 0.25 or (bool(flown) and self.best is before))

    def _fly(self, sequence: tuple[int, ...]) -> float | None:
        """The duration on a coarse mesh, whatever the budget. A near miss is tried on finer ones."""
        legs = len(sequence) + 1
        coarse = Effort(min(12 * legs, max(_FINER, 8 * legs), FULL.cells), self._stop)
        if not (flight := bracket(self._unbudgeted, sequence, math.inf, coarse).flight):
            return None
        self._keep(sequence, flight)
        if self._budget < flight.duration < _CLOSE * self._budget and 36 * legs <= _FINER:
            self._keep(sequence, bracket(self._problem, sequence, math.inf, Effort(_FINER, self._stop)).flight)
        return flight.duration

    def _calibrate(self, estimates: np.ndarray, times: np.ndarray) -> float:
        """Allow the estimated time at which these routes would just fit. Returns the share by which that has moved."""
        if not (times > 0).any():
            return 0.0
        fitting, before = self._budget * estimates[times > 0] / times[times > 0], self.allowed
        self._doubt = (self._doubt + 2 * np.abs(fitting - before).mean()) / 3 + 1e-9 * before
        self.allowed = fitting.mean()
        return abs(self.allowed / before - 1)

    def _keep(self, sequence: tuple[int, ...], flight: Trajectory | None) -> None:
        if flight and flight.duration <= self._budget:
            reward = self._problem.reward_of(sequence)
            if (reward, -flight.duration) > (self.reward, -self.best.trajectory.duration):
                self.best, self.reward = Solution(sequence, flight), reward
