"""Let the cone programs decide on the annealing's proposals, and calibrate its estimate by their verdicts."""

import copy
import math
from functools import partial
from itertools import chain

import numpy as np

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.constraints.trajectories import (
    FEW_VISITS,
    QUICKEST_MESH,
    Attempt,
    TrajectorySolver,
    has_zones_or_corridor,
)
from dvop_planner.fast.corners import instance_of
from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.linked_route import route_through
from dvop_planner.fast.pace import FINE_CELLS, Pace
from dvop_planner.fast.pool import Pool, SearchParameters, Sequences, mark_decided, nothing_decided, routes_in
from dvop_planner.fast.repair import Sorties, repaired, route_of, targets_of, trimmed
from dvop_planner.flight.stretch import Effort
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.required import required_targets
from dvop_planner.runtime.threads import side_by_side

_SCREENING_MESHES = (4, 12)  # cells a leg
_NEAR_MISS = 1.01  # a trajectory that exceeds the budget by less than this factor may fit on a finer mesh
_CLEARLY_OVER = 1.03  # the factor by which an estimate must exceed the budget to be believed without a trajectory
_FINE_MESH = 36
_NOTABLE_ERROR = 0.25  # of the estimate of a whole sortie, in mean times of a leg
_GROSS_ERROR = 0.25  # the same, as the logarithm of its ratio to the true time
_MESH_GAIN = 1.015  # by which the usual mesh is quicker than that of a first plan
_TELLING_VISITS = 20  # of a first plan, from which on the errors of its estimate tell of later routes
_LEGS_TO_TRY = 100  # in one evaluation, after its first route; a route's fixed cost counts as ten


class Evaluator:
    """Keeps the best sorties so far, the routes already decided, and the estimated time at which a sortie just fits."""

    def __init__(self, problem: Problem, sorties: int, deadline: Deadline) -> None:
        self._problem = problem
        self.instance = instance_of(problem, sorties)
        self.solver = TrajectorySolver(problem)
        self.pace = Pace(problem, self.solver)
        self._required = set(required_targets(problem))
        self._attempts: dict[tuple[int, ...], Attempt] = {}  # of the present evaluation, whose routes share sorties
        self._budget = problem.budget or math.inf
        self._usual_error = self._budget / 30
        self._worst_error = 0.0
        self._final_deadline = deadline
        self.deadline = deadline  # of the search, so that the best sorties are verified plans by the final one
        self.allowed_time = self._budget
        self.is_calibrated = False
        self.shortest_seen = math.inf  # the least time that was measured for any proposal
        self.decided = nothing_decided()
        self.best: Sorties = ()  # none, until a route fits
        self.reward = -math.inf
        self._most_cells = self.pace.cells_of_a_route(deadline) / sorties  # of one sortie in the present evaluation

    @property
    def best_route(self) -> Sequences:
        return route_of(self.best)

    @property
    def visits(self) -> int:
        return sum(map(len, self.best_route))

    @property
    def has_everything(self) -> bool:
        """Whether the best route visits every target. From then on, a better route is a shorter one."""
        return self.visits == len(self._problem.targets)

    @property
    def distrusts_estimate(self) -> bool:
        """Whether the estimate has led to no route, or was far off in some evaluation."""
        return not self.is_calibrated or not self.visits or self._worst_error > _GROSS_ERROR

    def parameters(self, surplus: float, most_visits: int) -> SearchParameters:
        """Return the annealing's settings: the time that a route may take, and the reward that it must beat.

        A route of the best reward is wanted again while a shorter order of it may be found.
        """
        accepts_ties = self.has_everything or not self.is_calibrated
        reward_to_beat = self.reward * (1 - 1e-12 if accepts_ties else 1 + 1e-12)
        return SearchParameters(self.allowed_time, self._usual_error, surplus, max(reward_to_beat, 0.0), most_visits)

    def keep_if_best(self, sorties: Sorties) -> None:
        """Of those that visit the required targets, prefer more reward, then fewer sorties, then less time."""
        targets = targets_of(sorties)
        if not sorties or not self._required.issubset(targets):
            return
        reward = self._problem.reward_of(targets)
        if (reward, -len(sorties), -_duration_of(sorties)) > (self.reward, -len(self.best), -_duration_of(self.best)):
            self.best = sorties
            self.reward = reward
            self.deadline = self._final_deadline.before_finishing(self._problem, sorties)

    def begin_with_plan(self, sorties: Sorties, seconds: float) -> None:
        """Take the first plan, which took these seconds. Under a time limit, let it calibrate the estimate roughly."""
        if self.instance.sorties > 1:  # at the end, spare sorties are built in the same way
            self._final_deadline = self.deadline = self._final_deadline.earlier(seconds / 2)
        self.keep_if_best(sorties)
        is_telling = self.best and self.visits >= _TELLING_VISITS * len(self.best)
        if self.deadline.is_set and is_telling and not has_zones_or_corridor(self._problem):
            self.allowed_time = self._budget * self._estimate(self.best_route) / _duration_of(self.best) * _MESH_GAIN
            self._usual_error *= math.sqrt(_TELLING_VISITS * len(self.best) / self.visits) / 2
            self.pace.seconds_per_cell = seconds / (QUICKEST_MESH * self.visits)

    def begin_with_route(self, route: Sequences) -> None:
        """Take an old route as the first plan, dropping targets until it fits. This gets half of the time left."""
        deadline = self.deadline.with_grace().after(0.5)
        if (excess := self._estimate(route) - _CLEARLY_OVER * self._budget) > 0:  # which spares a trajectory
            route = (trimmed(self._problem, self.instance, route[0], excess),)
        fly = partial(self.pace.fly, most_cells=math.inf, give_up=self._budget, deadline=deadline)
        self.keep_if_best(repaired(self._problem, self.instance, route, fly))
        if self.best:
            self._calibrate(np.array([self._estimate(self.best_route)]), np.array([_duration_of(self.best)]))

    def _estimate(self, route: Sequences) -> float:
        return route_through(self.instance, self._problem.rewards, route).times[: len(route)].sum()

    def try_direct_flight(self) -> bool:
        """Keep the trajectory from start to end if it fits. Return False only if its bound shows that no route does."""
        lower, trajectory = self.solver.within_budget(())
        self._keep_if_all_fit(((),), [trajectory])
        return lower <= self._budget

    def try_sequence(self, sequence: tuple[int, ...], most_cells: int, deadline: Deadline) -> None:
        """Fly a single sortie that is no proposal of the annealing, on ever finer meshes until it is decided."""
        effort = Effort(int(min(most_cells, self.pace.cells_at_once(deadline))), deadline.has_passed)
        if effort.cells >= QUICKEST_MESH * (len(sequence) + 1):
            self._keep_if_all_fit((sequence,), [self.solver.within_budget(sequence, math.inf, effort).trajectory])

    def repair(self, route: Sequences) -> None:
        """Drop targets from the route until it fits, as long as it may still be the best."""
        self.keep_if_best(repaired(self._problem, self.instance, route, self._fly, self.reward))

    def evaluate_all(self, pools: list[Pool]) -> bool:
        """Evaluate the pools side by side. The first calibrates and gives the verdict; the others add only sorties."""
        deputies = [self._deputy() for _ in pools[1:]]
        evaluators = [self, *deputies]
        was_misled, *_ = side_by_side(lambda place: evaluators[place].evaluate(pools[place]), range(len(pools)))
        for deputy in deputies:
            self.keep_if_best(deputy.best)
        return was_misled

    def _deputy(self) -> "Evaluator":
        """Return a copy that another thread can use without changing this one's best route."""
        deputy = copy.copy(self)
        deputy.decided = self.decided.copy()
        return deputy

    def evaluate(self, pool: Pool) -> bool:
        """Screen the proposals, fly the best that are left, and calibrate. If none fits, repair the most promising.

        Returns whether the estimate had misled the annealing, so that its route should be refitted.
        """
        proposals = routes_in(pool, self.instance.sorties)
        if not proposals:
            if not self.is_calibrated:
                self._usual_error *= 2  # perhaps the estimate overrates every route
            return False
        self._attempts = {}
        self._most_cells = self.pace.cells_of_a_route(self.deadline) / self.instance.sorties
        if len(pool.scores) > 1:
            bounds, survivors = self._screen(proposals)
        else:  # a single route is flown at once
            bounds, survivors = {}, list(proposals)

        best_before = self.best
        most_legs = max(sum(map(len, route)) + 1 for route in proposals.values())
        richest_first = sorted(survivors, key=lambda slot: (-self._reward_of(proposals[slot]), bounds.get(slot, 0)))
        to_fly = {slot: proposals[slot] for slot in richest_first[: 1 + _LEGS_TO_TRY // (most_legs + 10)]}
        durations = self._fly_until_better(to_fly)
        flew_in_vain = bool(durations) and self.best is best_before
        # With one long sortie and no hurry, a refit gains more than a repair for the cost of the same trajectory.
        is_worth_repair = self.deadline.is_set or self.instance.sorties > 1 or most_legs <= _LEGS_TO_TRY
        if is_worth_repair and self.best is best_before and not self.has_everything:
            self.repair(proposals[int(pool.scores.argmax())])
        refuted = set(proposals) - set(survivors)
        mark_decided(self.decided, pool.keys[[*refuted, *durations]])

        measured = durations or bounds  # the time of the longest sortie, by slot
        correction = self._calibrate(pool.times[list(measured)], np.array(list(measured.values())))
        was_far_off = correction * most_legs / self.instance.sorties > _NOTABLE_ERROR
        return (was_far_off or flew_in_vain) and not self.has_everything

    def _screen(self, proposals: dict[int, Sequences]) -> tuple[dict[int, float], list[int]]:
        """Return the last mesh's lower bound on each longest sortie, and the slots that may beat the best."""
        time_to_beat = self._time_to_beat()
        longest: dict[int, float] = {}
        slots = list(proposals)
        legs = 1 + max(map(len, chain(*proposals.values())))
        for cells in _SCREENING_MESHES:
            sequences = list({sequence: None for slot in slots for sequence in proposals[slot]})
            work = cells * legs * math.ceil(len(sequences) / 8)  # the cone program takes eight routes at once
            if not slots or work > self.pace.cells_at_once(self.deadline):
                break
            times = self.solver.least_times(sequences, cells, self.deadline.has_passed, legs=legs)
            bound_of = dict(zip(sequences, times.tolist(), strict=True))
            bound_of |= {each: math.inf for each in sequences if not self.solver.ends_suit_corridor(each)}
            self._attempts |= {each: Attempt(bound, None) for each, bound in bound_of.items() if bound > self._budget}
            bounds = {slot: [bound_of[sequence] for sequence in proposals[slot]] for slot in slots}
            longest = {slot: max(bounds[slot]) for slot in slots}
            slots = [slot for slot in slots if longest[slot] <= self._budget and sum(bounds[slot]) <= time_to_beat]
        return longest, slots

    def _fly_until_better(self, proposals: dict[int, Sequences]) -> dict[int, float]:
        """Fly each on a coarse mesh, and a near miss on finer ones too. Return the times of their longest sorties."""
        best_before = self.best
        durations = {}
        for slot, route in proposals.items():
            if self.best is not best_before or self.deadline.has_passed():
                break
            longest = max(attempt.duration for attempt in side_by_side(self._fly, route))
            if longest < _NEAR_MISS * self._budget:
                self._keep_if_all_fit(route, side_by_side(self._refined_if_over, route))
            if 0 < longest < math.inf:
                durations[slot] = longest
        return durations

    def _keep_if_all_fit(self, route: Sequences, trajectories: list[Trajectory | None]) -> None:
        fitting = [each for each in trajectories if each and each.duration <= self._budget]
        if len(fitting) == len(route):
            self.keep_if_best(tuple(map(Solution, route, fitting)))

    def _fly(self, sequence: tuple[int, ...]) -> Attempt:
        if sequence not in self._attempts:
            give_up = min(self._budget, self._time_to_beat())
            self._attempts[sequence] = self.pace.fly(sequence, self._most_cells, give_up, self.deadline)
        return self._attempts[sequence]

    def _refined_if_over(self, sequence: tuple[int, ...]) -> Trajectory | None:
        """Return the coarse trajectory or, if that just misses the budget, one on a finer mesh."""
        coarse = self._fly(sequence)
        cells = int(min(FINE_CELLS, self.pace.cells_at_once(self.deadline)))
        if coarse.duration <= self._budget or _FINE_MESH * (len(sequence) + 1) > cells:
            return coarse.trajectory
        effort = Effort(cells, self.deadline.has_passed, _FINE_MESH, splits=len(sequence) <= FEW_VISITS)
        return self.solver.within_budget(sequence, math.inf, effort).trajectory

    def _calibrate(self, estimates: np.ndarray, times: np.ndarray) -> float:
        """Scale the time that the annealing may use by the ratio of estimated to true times. Return its change."""
        known = (times > 0) & (times < math.inf)
        if not known.any():
            return 0.0
        just_fitting = self._budget * estimates[known] / times[known]
        before = self.allowed_time
        error = np.abs(just_fitting - before).mean()
        self._usual_error = (self._usual_error + 2 * error) / 3 + 1e-9 * before
        self.allowed_time = just_fitting.mean()
        self._worst_error = max(self._worst_error, abs(math.log(self.allowed_time / self._budget)))
        self.shortest_seen = min(self.shortest_seen, times.min())
        self.is_calibrated = True
        return abs(self.allowed_time / before - 1)

    def _reward_of(self, route: Sequences) -> float:
        return self._problem.reward_of(chain(*route))

    def _time_to_beat(self) -> float:
        return _duration_of(self.best) if self.has_everything else math.inf


def _duration_of(sorties: Sorties) -> float:
    return sum(sortie.trajectory.duration for sortie in sorties)
