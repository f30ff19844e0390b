"""Let the cone programs decide on the annealing's proposals, and calibrate its estimate by their verdicts."""

import copy
import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.constraints.flights import Attempt, Flights
from dvop_planner.fast.pool import Pool, Sequences, Terms, mark_decided, nothing_decided, routes_in
from dvop_planner.flight.sections import route_bounds
from dvop_planner.flight.stretch import FULL, Effort
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.required import required_targets
from dvop_planner.runtime.threads import side_by_side

_SCREENING_MESHES = (4, 12)  # cells a leg
_NEAR_MISS = 1.01  # a flight that exceeds the budget by less than this factor may fit on a finer mesh
_FINE_CELLS = 3_000  # of a whole flight on such a mesh
_NOTABLE_ERROR = 0.25  # of the estimate of a whole flight, in mean times of a leg
_GROSS_ERROR = 0.25  # the same, as the logarithm of its ratio to the true time
_MOST_TRIMS = 3  # sites that are dropped from a flight to make it fit
_LEGS_TO_TRY = 100  # in one review, after its first route; a route's fixed cost counts as ten


class Reviewer:
    """Keeps the best flights so far, the routes already decided, and the estimated time at which a flight just fits."""

    def __init__(self, problem: Problem, flights: int, stop: Callable[[], bool]) -> None:
        self._problem = problem
        self._flight_count = flights
        self._flights = Flights(problem)
        self._attempts: dict[tuple[int, ...], Attempt] = {}  # of the present review, whose routes share flights
        self._stop = stop
        self._budget = problem.budget or math.inf
        self._usual_error = self._budget / 30
        self.allowed_time = self._budget
        self.worst_error = 0.0
        self.decided = nothing_decided()
        self.best: tuple[Solution, ...] = ()  # none, until a route fits
        self.reward = -math.inf

    @property
    def best_route(self) -> Sequences:
        return tuple(flight.sequence for flight in self.best)

    @property
    def visits(self) -> int:
        return sum(len(flight.sequence) for flight in self.best)

    @property
    def has_everything(self) -> bool:
        """Whether the best route visits every target. From then on, a better route is a shorter one."""
        return self.visits == len(self._problem.targets)

    @property
    def distrusts_estimate(self) -> bool:
        """Whether no target was reached, or the estimate was far off in some review."""
        return not self.visits or self.worst_error > _GROSS_ERROR

    def terms(self, surplus: float, most_visits: int) -> Terms:
        reward_to_beat = self.reward * (1 - 1e-12 if self.has_everything else 1 + 1e-12)
        return Terms(self.allowed_time, self._usual_error, surplus, max(reward_to_beat, 0.0), most_visits)

    def try_direct_flight(self) -> bool:
        """Returns whether any flight may fit. No detour is faster, so none does if this one's bound is over."""
        lower, flight = self._flights.within_budget(())
        self.keep_if_best([()], [flight])
        return lower <= self._budget

    def try_route(self, sequences: Sequences, effort: Effort = FULL) -> None:
        """Fly a route that is no proposal of the annealing."""
        flights = [self._flights.within_budget(sequence, math.inf, effort).flight for sequence in sequences]
        self.keep_if_best(sequences, flights)

    def consider(self, found: tuple[Solution, ...]) -> None:
        """Keep flights that were found elsewhere, if there are any and they are the best."""
        if found:
            self.keep_if_best([flight.sequence for flight in found], [flight.trajectory for flight in found])

    def keep_if_best(self, sequences: Sequence[tuple[int, ...]], flights: Sequence[Trajectory | None]) -> None:
        fitting = [flight for flight in flights if flight and flight.duration <= self._budget]
        if len(fitting) < len(flights):
            return
        reward = self._problem.reward_of(chain(*sequences))
        duration = sum(flight.duration for flight in fitting)
        if (reward, -len(fitting), -duration) > (self.reward, -len(self.best), -self._best_duration()):
            self.best = tuple(map(Solution, sequences, fitting))
            self.reward = reward

    def review_all(self, pools: list[Pool]) -> bool:
        """Review the pools side by side. The first calibrates and gives the verdict; the others add only flights."""
        deputies = [self._deputy() for _ in pools[1:]]
        reviewers = [self, *deputies]
        was_misled, *_ = side_by_side(lambda place: reviewers[place].review(pools[place]), range(len(pools)))
        for deputy in deputies:
            self.consider(deputy.best)
        return was_misled

    def _deputy(self) -> "Reviewer":
        deputy = copy.copy(self)
        deputy._attempts = {}
        deputy.decided = self.decided.copy()
        return deputy

    def review(self, pool: Pool) -> bool:
        """Screen the proposals, fly the best that are left, and calibrate.

        Returns whether the estimate had misled the annealing, so that its route should be refitted.
        """
        proposals = routes_in(pool, self._flight_count) if pool.scores.max() > -np.inf else {}
        if not proposals:
            if not self.visits:
                self._usual_error *= 2  # perhaps the estimate overrates every flight
            return False
        if len(pool.scores) > 1:
            bounds, survivors = self._screen(proposals)
        else:  # a single route is flown at once
            bounds, survivors = {}, list(proposals)

        self._attempts.clear()
        best_before = self.best
        most_legs = max(sum(map(len, route)) + 1 for route in proposals.values())
        richest_first = sorted(survivors, key=lambda slot: (-self._reward_of(proposals[slot]), bounds.get(slot, 0)))
        to_fly = {slot: proposals[slot] for slot in richest_first[: 1 + _LEGS_TO_TRY // (most_legs + 10)]}
        durations = self._fly_until_better(to_fly)
        if self._flight_count > 1 and self.best is best_before:
            self._salvage(proposals[int(pool.scores.argmax())])
        refuted = set(proposals) - set(survivors)
        mark_decided(self.decided, pool.keys[[*refuted, *durations]])

        measured = durations or bounds  # the time of the longest flight, by slot
        correction = self._calibrate(pool.times[list(measured)], np.array(list(measured.values())))
        was_far_off = correction * most_legs / self._flight_count > _NOTABLE_ERROR
        flew_in_vain = bool(durations) and self.best is best_before
        return (was_far_off or flew_in_vain) and not self.has_everything

    def _screen(self, proposals: dict[int, Sequences]) -> tuple[dict[int, float], list[int]]:
        """Returns the last mesh's lower bound on each longest flight, and the slots that may beat the best."""
        time_to_beat = self._time_to_beat()
        longest: dict[int, float] = {}
        slots = list(proposals)
        legs = 1 + max(map(len, chain(*proposals.values())))
        for cells in _SCREENING_MESHES:
            if slots and not self._stop():
                sequences = list({sequence: None for slot in slots for sequence in proposals[slot]})
                times = route_bounds(self._problem, sequences, cells, legs=legs)
                bound_of = dict(zip(sequences, times.tolist(), strict=True))
                bounds = {slot: [bound_of[sequence] for sequence in proposals[slot]] for slot in slots}
                longest = {slot: max(bounds[slot]) for slot in slots}
                slots = [slot for slot in slots if longest[slot] <= self._budget and sum(bounds[slot]) <= time_to_beat]
        return longest, slots

    def _fly_until_better(self, proposals: dict[int, Sequences]) -> dict[int, float]:
        """Returns the duration of the longest flight, for each slot that was flown."""
        best_before = self.best
        durations = {}
        for slot, sequences in proposals.items():
            if self.best is not best_before or self._stop():
                break
            if duration := self._fly(sequences):
                durations[slot] = duration
        return durations

    def _fly(self, sequences: Sequences) -> float | None:
        """Fly on a coarse mesh, whatever the budget, and a near miss on finer ones too. Returns the longest time."""
        attempts = side_by_side(self._coarsely, sequences)
        longest = max(attempt.duration for attempt in attempts)
        if longest < _NEAR_MISS * self._budget:
            flights = side_by_side(lambda pair: self._refined_if_over(*pair), zip(sequences, attempts, strict=True))
            self.keep_if_best(sequences, flights)
        return longest if longest < math.inf else None

    def _salvage(self, sequences: Sequences) -> None:
        """Keep the flights that fit, and trim the others. Many flights seldom fit all at once."""
        kept: dict[tuple[int, ...], Trajectory] = {}
        for _ in range(1 + _MOST_TRIMS):
            if self._reward_of((*kept, *sequences)) <= self.reward or self._stop():
                return
            attempts = side_by_side(self._coarsely, sequences)
            flights = {sequence: attempt.flight for sequence, attempt in zip(sequences, attempts, strict=True)}
            kept |= {
                sequence: flight for sequence, flight in flights.items() if flight and flight.duration <= self._budget
            }
            if kept and set(required_targets(self._problem)) <= set(chain(*kept)):
                self.keep_if_best(list(kept), list(kept.values()))
            sequences = tuple(filter(None, (self._trimmed(sequence) for sequence in sequences if sequence not in kept)))

    def _trimmed(self, sequence: tuple[int, ...]) -> tuple[int, ...]:
        """Without the optional site whose reward is least for the time that it takes; empty if all are required."""
        problem = self._problem
        points = problem.waypoints(sequence)
        legs, shortcuts = (problem.vehicle.cruise_times(points[skip:] - points[:-skip]) for skip in (1, 2))
        detours = np.maximum(legs[:-1] + legs[1:] - shortcuts, 0) + self._budget * 1e-3  # a turn takes time too
        rates = {
            site: problem.rewards[site] / (detour + (problem.holds[site] if problem.holds else 0))
            for site, detour in zip(sequence, detours.tolist(), strict=True)
            if not (problem.required and problem.required[site])
        }
        poorest = min(rates, key=rates.__getitem__, default=None)
        return () if poorest is None else tuple(site for site in sequence if site != poorest)

    def _coarsely(self, sequence: tuple[int, ...]) -> Attempt:
        legs = len(sequence) + 1
        cells = min(12 * legs, max(_FINE_CELLS, 8 * legs), FULL.cells)
        if sequence not in self._attempts:
            give_up = min(self._budget, self._time_to_beat())
            self._attempts[sequence] = self._flights.coarsely(sequence, Effort(cells, self._stop), give_up)
        return self._attempts[sequence]

    def _refined_if_over(self, sequence: tuple[int, ...], coarse: Attempt) -> Trajectory | None:
        if coarse.duration <= self._budget or 36 * (len(sequence) + 1) > _FINE_CELLS:
            return coarse.flight
        return self._flights.within_budget(sequence, math.inf, Effort(_FINE_CELLS, self._stop)).flight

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
        self.worst_error = max(self.worst_error, abs(math.log(self.allowed_time / self._budget)))
        return abs(self.allowed_time / before - 1)

    def _reward_of(self, sequences: Sequences) -> float:
        return self._problem.reward_of(chain(*sequences))

    def _time_to_beat(self) -> float:
        return self._best_duration() if self.has_everything else math.inf

    def _best_duration(self) -> float:
        return sum(flight.trajectory.duration for flight in self.best)
