"""Reduce a problem to the flight between take-off and landing, and to its *sites*, the places that are worth a visit.

A site is a target that is required, or else has a reward, is in reach and is not barred by the envelope or the zones.
Targets that coincide make one site, unless they have a hold.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dvop_lib.flight.legs import SAME_POINT
from dvop_lib.model.errors import OutOfReachError
from dvop_lib.model.trajectory import Trajectory
from dvop_planner.constraints.flights import Flights, fastest_flight, may_need_other_targets
from dvop_planner.constraints.reach import check_required, least_times_alone, why_barred
from dvop_planner.constraints.takeoff import airborne, budget_aloft, from_the_ground, vertical_seconds
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem

_TINY_REWARD = 1e-100  # if all are smaller, they are scaled up, or the searches' products would round to 0


class Candidates(NamedTuple):
    original: Problem
    problem: Problem  # airborne, with one target for each site
    members: list[list[int]]  # the original targets at each of its waypoints: the start, the sites and the end
    reward_exponent: int  # of the power of two by which its rewards are scaled

    def with_budget_of(self, original: Problem) -> "Candidates":
        """The same sites for a smaller budget."""
        _check_time_to_take_off(original)
        return self._replace(original=original, problem=self.problem.replace(budget=budget_aloft(original)))

    def of_targets(self, sequence: Iterable[int]) -> tuple[int, ...]:
        """The sites that a sequence of original targets visits."""
        site_of = {target: site for site, targets in enumerate(self.members[1:-1]) for target in targets}
        return tuple(dict.fromkeys(site_of[target] for target in sequence if target in site_of))

    def without_targets_at_the_ends(self) -> "Candidates":
        return self._replace(members=[[], *self.members[1:-1], []])

    def restored(self, found: Solution) -> Solution:
        """The same flight as a solution of the original problem, with the targets at its start and end."""
        flight = found.trajectory
        waypoints = [0, *(site + 1 for site in found.sequence), -1]
        arrivals = [0, *flight.visit_steps, len(flight.durations)]
        sequence: list[int] = []
        visit_steps: list[int] = []
        for waypoint, step in zip(waypoints, arrivals, strict=True):
            sequence += self.members[waypoint]
            visit_steps += [step] * len(self.members[waypoint])
        flight = Trajectory(flight.start, flight.initial_velocity, flight.durations, flight.accelerations, visit_steps)

        bound = found.reward_upper_bound
        if bound is not None:
            gap = bound - self.problem.reward_of(found.sequence)
            bound = self.original.reward_of(sequence) + math.ldexp(gap, -self.reward_exponent)
        return Solution(tuple(sequence), from_the_ground(self.original, flight), bound)


def find_candidates(original: Problem) -> Candidates:
    barred = why_barred(original)
    check_required(original, barred)
    _check_time_to_take_off(original)
    problem = airborne(original)
    in_reach = least_times_alone(problem) <= (problem.budget or math.inf) * (1 + 1e-12)

    at_start, at_end = [], []
    by_place: dict[object, list[int]] = {}
    for i, target in enumerate(problem.targets):
        is_required = problem.required and problem.required[i]
        is_worthwhile = problem.rewards[i] > 0 and i not in barred
        if not is_required and not is_worthwhile:
            continue
        has_hold = problem.holds and problem.holds[i]
        if not has_hold and math.dist(target, problem.start) <= SAME_POINT:
            at_start.append(i)
        elif not has_hold and math.dist(target, problem.end) <= SAME_POINT:
            at_end.append(i)
        elif in_reach[i] or is_required:
            place = i if has_hold else tuple(round(x / (SAME_POINT / 2)) for x in target)
            by_place.setdefault(place, []).append(i)

    groups = list(by_place.values())
    rewards = [problem.reward_of(group) for group in groups]
    largest = max(rewards, default=0)
    exponent = -math.frexp(largest)[1] if largest < _TINY_REWARD else 0
    reduced = with_targets(
        problem,
        [group[0] for group in groups],
        rewards=[math.ldexp(reward, exponent) for reward in rewards],
        required=problem.required and [any(problem.required[i] for i in group) for group in groups],
    )
    return Candidates(original, reduced, [at_start, *groups, at_end], exponent)


def why_out_of_reach(problem: Problem) -> dict[int, str]:
    """Return a phrase for each target that no flight visits, even alone: it is barred, or too far for the budget."""
    reasons = why_barred(problem)
    aloft = airborne(problem)
    flights = Flights(aloft)
    which_flight = "a flight of its own" if may_need_other_targets(problem) else "any one flight"
    for target, least_time in enumerate(least_times_alone(aloft)):
        is_hopeless = aloft.budget is not None and least_time > aloft.budget
        if target not in reasons and (is_hopeless or not flights.alone(target)):
            reasons[target] = f"out of reach of {which_flight}"
    return dict(sorted(reasons.items()))


def _check_time_to_take_off(problem: Problem) -> None:
    if problem.takeoff and problem.budget is not None and vertical_seconds(problem) > problem.budget:
        raise OutOfReachError(fastest_flight(problem, ())[1].duration, problem.budget)


def with_targets(problem: Problem, kept: Sequence[int], **changes: object) -> Problem:
    """Return the problem with only these targets, which lose their names, and with any other changes."""
    columns = {name: getattr(problem, name) for name in ("targets", "rewards", "holds", "required")}
    fields = {name: column and [column[i] for i in kept] for name, column in columns.items()}
    return problem.replace(**fields | {"names": None} | changes)
