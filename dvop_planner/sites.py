"""Reduce a problem to its *sites*, the places that are worth a visit.

A site is a target with a reward, in reach and inside the envelope. Targets that coincide make one site.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from dvop_lib.flight.legs import SAME_POINT
from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory


class Sites(NamedTuple):
    problem: Problem  # with one target for each site
    members: list[list[int]]  # the original targets at each of its waypoints: the start, the sites and the end

    def of_targets(self, sequence: Iterable[int]) -> tuple[int, ...]:
        """The sites that a sequence of original targets visits."""
        site_of = {target: site for site, targets in enumerate(self.members[1:-1]) for target in targets}
        return tuple(dict.fromkeys(site_of[target] for target in sequence if target in site_of))

    def restored(self, original: Problem, found: Solution) -> Solution:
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
            bound = original.reward_of(sequence) + gap
        return Solution(tuple(sequence), flight, bound)


def find_sites(problem: Problem) -> Sites:
    points = problem.waypoints()
    cruise_times = problem.vehicle.cruise_times
    least_times = cruise_times(points[1:-1] - points[0]) + cruise_times(points[-1] - points[1:-1])
    in_reach = least_times <= (problem.budget or math.inf) * (1 + 1e-12)

    at_start, at_end = [], []
    by_place: dict[tuple[int, ...], list[int]] = {}
    for i, target in enumerate(problem.targets):
        if problem.rewards[i] == 0 or problem.why_outside(target):
            continue
        if math.dist(target, problem.start) <= SAME_POINT:
            at_start.append(i)
        elif math.dist(target, problem.end) <= SAME_POINT:
            at_end.append(i)
        elif in_reach[i]:
            place = tuple(round(x / (SAME_POINT / 2)) for x in target)
            by_place.setdefault(place, []).append(i)

    groups = list(by_place.values())
    targets = [problem.targets[group[0]] for group in groups]
    rewards = [problem.reward_of(group) for group in groups]
    return Sites(problem.replace(targets=targets, rewards=rewards, names=None), [at_start, *groups, at_end])
