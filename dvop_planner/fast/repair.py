"""Turn any route into sorties that fit the budget, by flying it and dropping its poorest targets."""

import math
from collections.abc import Callable
from itertools import chain, count

import numpy as np

from dvop_planner.constraints.trajectories import Attempt
from dvop_planner.fast.pool import Sequences
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import side_by_side

Sorties = tuple[Solution, ...]

_SAVED_SHARE = 0.7  # of a target's mean time in turns, which dropping it is expected to save


def repaired(
    problem: Problem, route: Sequences, fly: Callable[[tuple[int, ...]], Attempt], reward_to_beat: float = 0
) -> Sorties:
    """Return the sorties that could be made to fit. It gives up once they cannot beat the reward any more."""
    fitting: list[Solution] = []
    too_long = [sequence for sequence in route if sequence]
    for tries in count():
        reward = problem.reward_of(chain(targets_of(tuple(fitting)), *too_long))
        if not too_long or reward <= reward_to_beat:
            break
        shorter = []
        for sequence, (duration, trajectory) in zip(too_long, side_by_side(fly, too_long), strict=True):
            if trajectory and duration <= (problem.budget or math.inf):
                fitting.append(Solution(sequence, trajectory))
            elif duration < math.inf:
                shorter.append(_trimmed(problem, sequence, duration, fewest=2**tries // 2))
        too_long = [sequence for sequence in shorter if sequence]
    return tuple(fitting)


def _trimmed(problem: Problem, sequence: tuple[int, ...], duration: float, fewest: int) -> tuple[int, ...]:
    """Drop the targets whose reward is least for their time, until the rest should fit. Required targets stay.

    The result is empty if no target can be dropped.
    """
    targets = np.array(sequence)
    points = problem.waypoints(sequence)
    rewards = np.array([problem.rewards[i] for i in sequence])
    holds = np.array([problem.holds[i] if problem.holds else 0.0 for i in sequence])
    is_optional = np.array([not (problem.required and problem.required[i]) for i in sequence])
    cruise_times = problem.vehicle.cruise_times
    in_turns = duration - cruise_times(np.diff(points, axis=0)).sum() - holds.sum()
    overhead = _SAVED_SHARE * max(in_turns, 1e-3 * duration) / (len(sequence) + 1)

    excess = duration - (problem.budget or math.inf)
    places = np.arange(len(sequence))  # of the targets that are left
    while is_optional[places].any():
        path = points[np.concatenate([[0], places + 1, [-1]])]
        legs = cruise_times(path[1:] - path[:-1])
        savings = np.maximum(legs[:-1] + legs[1:] - cruise_times(path[2:] - path[:-2]), 0) + holds[places] + overhead
        # Saving more than the excess is of no use, so a small excess costs a target of small reward.
        losses = rewards[places] / np.minimum(savings, max(excess, 1e-9 * duration))
        poorest = np.where(is_optional[places], losses, np.inf).argmin()
        excess -= savings[poorest]
        places = np.delete(places, poorest)
        if excess <= 0 and len(sequence) - len(places) >= fewest:
            break
    return tuple(targets[places].tolist()) if len(places) < len(sequence) else ()


def targets_of(sorties: Sorties) -> list[int]:
    return [target for sortie in sorties for target in sortie.sequence]


def route_of(sorties: Sorties) -> Sequences:
    return tuple(sortie.sequence for sortie in sorties)


def renumbered(sorties: Sorties, numbers: list[int] | dict[int, int]) -> Sorties:
    return tuple(sortie._replace(sequence=tuple(numbers[i] for i in sortie.sequence)) for sortie in sorties)
