"""The places worth a visit: targets with a reward, in reach and in the envelope, those that coincide taken as one."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from dvop_lib.flight.legs import SAME_POINT
from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory


class Sites(NamedTuple):
    """`problem` has one target for each site. `members` lists the original targets at each of its waypoints."""

    problem: Problem
    members: list[list[int]]

    def of_targets(self, sequence: Iterable[int]) -> tuple[int, ...]:
        site = {target: i for i, targets in enumerate(self.members[1:-1]) for target in targets}
        return tuple(dict.fromkeys(site[target] for target in sequence if target in site))

    def restored(self, original: Problem, found: Solution) -> Solution:
        """The same flight as a solution of the original problem, with the targets at its start and end."""
        flight = found.trajectory
        stops = zip(
            [0, *(i + 1 for i in found.sequence), -1], [0, *flight.visit_steps, len(flight.durations)], strict=True
        )
        visits = [(target, step) for waypoint, step in stops for target in self.members[waypoint]]
        sequence, steps = tuple(target for target, _ in visits), [step for _, step in visits]
        bound = found.reward_upper_bound
        if bound is not None:
            bound = original.reward_of(sequence) + (bound - self.problem.reward_of(found.sequence))
        return Solution(
            sequence,
            Trajectory(flight.start, flight.initial_velocity, flight.durations, flight.accelerations, steps),
            bound,
        )


def find_sites(problem: Problem) -> Sites:
    points, vehicle = problem.waypoints(), problem.vehicle
    straight = (vehicle.cruise_times(points - points[0]) + vehicle.cruise_times(points[-1] - points))[1:-1]
    at_start, at_end, cells = [], [], dict[tuple[int, ...], list[int]]()
    for i, (target, reward) in enumerate(zip(problem.targets, problem.rewards, strict=True)):
        if reward == 0 or problem.why_outside(target):
            continue
        if math.dist(target, problem.start) <= SAME_POINT:
            at_start.append(i)
        elif math.dist(target, problem.end) <= SAME_POINT:
            at_end.append(i)
        elif straight[i] <= (problem.budget or math.inf) * (1 + 1e-12):
            cells.setdefault(tuple(round(x / (SAME_POINT / 2)) for x in target), []).append(i)
    groups = list(cells.values())
    targets, rewards = [problem.targets[group[0]] for group in groups], [problem.reward_of(group) for group in groups]
    return Sites(problem.replace(targets=targets, rewards=rewards, names=None), [at_start, *groups, at_end])
