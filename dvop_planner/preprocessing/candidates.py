"""Reduce a problem to the part between take-off and landing, and to its *candidates*, the targets worth a visit.

A candidate is a target that is required, or else has a reward, is in reach and is not barred by the envelope or the
zones. Targets that coincide make one candidate, unless they have a hold.
"""

import math
from collections.abc import Callable, Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.legs import SAME_POINT
from dvop_lib.model.errors import InputError, OutOfReachError
from dvop_lib.model.trajectory import Trajectory
from dvop_planner.constraints.corridor import may_need_other_targets
from dvop_planner.constraints.reach import (
    airspace_of,
    check_required,
    least_times_alone,
    least_times_round_zones,
    why_barred,
)
from dvop_planner.constraints.takeoff import airborne, budget_aloft, from_the_ground, vertical_seconds
from dvop_planner.constraints.trajectories import TrajectorySolver, fastest_flight
from dvop_planner.flight.cone.limits import hover_room
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import REST, Problem
from dvop_planner.preprocessing.required import required_targets

MOST_AMONG_ZONES = 3_000  # candidates, since a search has a table of the ways between them
_FEW_AMONG_ZONES = 500
_TINY_REWARD = 1e-100  # if all are smaller, they are scaled up, or the searches' products would round to 0


class Candidates(NamedTuple):
    original: Problem
    problem: Problem  # airborne, with one target for each candidate
    members: list[list[int]]  # the original targets at each of its waypoints: the start, the candidates and the end
    reward_exponent: int  # of the power of two by which its rewards are scaled

    def with_budget_of(self, original: Problem) -> "Candidates":
        """Return the same candidates for a smaller budget."""
        _check_time_to_take_off(original)
        return self._replace(original=original, problem=self.problem.replace(budget=budget_aloft(original)))

    def of_targets(self, sequence: Iterable[int]) -> tuple[int, ...]:
        """Return the candidates that a sequence of original targets visits."""
        candidate_of = {target: candidate for candidate, targets in enumerate(self.members[1:-1]) for target in targets}
        return tuple(dict.fromkeys(candidate_of[target] for target in sequence if target in candidate_of))

    def without_targets_at_the_ends(self) -> "Candidates":
        return self._replace(members=[[], *self.members[1:-1], []])

    def restored(self, found: Solution) -> Solution:
        """Return the same trajectory as a solution of the original problem, with the targets at its start and end."""
        trajectory = found.trajectory
        waypoints = [0, *(candidate + 1 for candidate in found.sequence), -1]
        arrivals = [0, *trajectory.visit_steps, len(trajectory.durations)]
        sequence: list[int] = []
        visit_steps: list[int] = []
        for waypoint, step in zip(waypoints, arrivals, strict=True):
            sequence += self.members[waypoint]
            visit_steps += [step] * len(self.members[waypoint])
        trajectory = Trajectory(
            trajectory.start, trajectory.initial_velocity, trajectory.durations, trajectory.accelerations, visit_steps
        )

        bound = found.reward_upper_bound
        if bound is not None:
            gap = bound - self.problem.reward_of(found.sequence)
            bound = self.original.reward_of(sequence) + math.ldexp(gap, -self.reward_exponent)
        return Solution(tuple(sequence), from_the_ground(self.original, trajectory), bound)


def find_candidates(original: Problem) -> Candidates:
    barred = why_barred(original)
    check_required(original, barred)
    _check_time_to_take_off(original)
    problem = airborne(original)
    required = set(required_targets(problem))
    worthwhile = [i for i, reward in enumerate(problem.rewards) if reward > 0 and i not in barred]
    kept = sorted(required.union(_in_reach(problem, worthwhile)))

    at_start, at_end = [], []
    by_place: dict[object, list[int]] = {}
    cells = np.round(problem.waypoints(kept)[1:-1] / (SAME_POINT / 2)).tolist()
    for i, cell in zip(kept, cells, strict=True):
        if problem.holds and problem.holds[i]:
            by_place[i] = [i]
        elif math.dist(problem.targets[i], problem.start) <= SAME_POINT:
            at_start.append(i)
        elif math.dist(problem.targets[i], problem.end) <= SAME_POINT:
            at_end.append(i)
        else:
            by_place.setdefault(tuple(cell), []).append(i)

    groups = list(by_place.values())
    if airspace_of(problem) and len(groups) > MOST_AMONG_ZONES:
        raise InputError(
            f"among zones, up to {MOST_AMONG_ZONES:,} targets may have a reward and be in reach, "
            f"but {len(groups):,} do; divide the site"
        )
    rewards = [problem.reward_of(group) for group in groups]
    largest = max(rewards, default=0)
    exponent = -math.frexp(largest)[1] if largest < _TINY_REWARD else 0
    reduced = problem.with_targets([group[0] for group in groups])
    if exponent or any(len(group) > 1 for group in groups):
        reduced = reduced.replace(
            rewards=[math.ldexp(reward, exponent) for reward in rewards],
            required=[not required.isdisjoint(group) for group in groups],
        )
    return Candidates(original, reduced, [at_start, *groups, at_end], exponent)


def _in_reach(problem: Problem, targets: list[int]) -> list[int]:
    """Return the targets that a quick bound does not rule out.

    The ways round zones are slow to measure, so they count only where they may decide a limit on the candidates.
    """
    budget = (problem.budget or math.inf) * (1 + 1e-12)
    targets = list(compress(targets, (least_times_alone(problem)[targets] <= budget).tolist()))
    if airspace_of(problem) and not _FEW_AMONG_ZONES < len(targets) <= MOST_AMONG_ZONES:
        return list(compress(targets, (least_times_round_zones(problem.with_targets(targets)) <= budget).tolist()))
    return targets


def why_out_of_reach(problem: Problem, stop: Callable[[], bool] = lambda: False) -> dict[int, str]:
    """Return a phrase for each target that no sortie visits, even alone: it is barred, or too far for the budget.

    The farthest targets are tried first. Once `stop` returns True, the others count as within reach.
    """
    reasons = why_barred(problem)
    aloft = airborne(problem)
    budget = aloft.budget or math.inf
    solver = TrajectorySolver(aloft)
    which_flight = "a flight of its own" if may_need_other_targets(problem) else "any one flight"
    least_times = least_times_alone(aloft)
    doubtful = np.flatnonzero(least_times + _most_added_time(aloft) > budget)
    for target in sorted(set(doubtful.tolist()) - set(reasons), key=lambda target: -least_times[target]):
        if least_times[target] > budget or not (stop() or solver.alone(target)):
            reasons[target] = f"out of reach of {which_flight}"
    return dict(sorted(reasons.items()))


def _most_added_time(problem: Problem) -> float:
    """Return the most that flying straight to a target, stopping, and flying on adds to the time at top speed."""
    if airspace_of(problem) or not problem.start_velocity == problem.end_velocity == REST:
        return math.inf
    _, acceleration = hover_room(problem.vehicle)
    return 2 * math.sqrt(3) * problem.vehicle.max_speed / acceleration  # per-axis limits allow √3 times the speed


def _check_time_to_take_off(problem: Problem) -> None:
    if problem.takeoff and problem.budget is not None and vertical_seconds(problem) > problem.budget:
        raise OutOfReachError(fastest_flight(problem, ())[1].duration, problem.budget)
