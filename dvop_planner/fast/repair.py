"""Turn any route into sorties that fit the budget, by flying it and dropping its poorest targets."""

import math
from collections.abc import Callable
from itertools import chain, count

import numpy as np

from dvop_planner.constraints.trajectories import Attempt
from dvop_planner.fast.corners import Instance, savings_of_skipping
from dvop_planner.fast.pool import Sequences
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import side_by_side

Sorties = tuple[Solution, ...]

_CAUTION = 1.25  # times the excess is what dropping should save, and that factor again on each further try
_UNDERSTATEMENT = 1.015  # of the duration of an attempt that was given up


def repaired(
    problem: Problem,
    instance: Instance,
    route: Sequences,
    fly: Callable[[tuple[int, ...]], Attempt],
    reward_to_beat: float = 0,
) -> Sorties:
    """Return the sorties that could be made to fit. It gives up once they cannot beat the reward any more."""
    budget = problem.budget or math.inf
    fitting: Sorties = ()
    too_long = list(filter(None, route))
    for tries in count(1):
        if not too_long or problem.reward_of(chain(targets_of(fitting), *too_long)) <= reward_to_beat:
            break
        shorter = []
        for sequence, (duration, trajectory) in zip(too_long, side_by_side(fly, too_long), strict=True):
            if trajectory and duration <= budget:
                fitting += (Solution(sequence, trajectory),)
            elif duration < math.inf:
                excess = duration * (1 if trajectory else _UNDERSTATEMENT) - budget
                shorter.append(trimmed(problem, instance, sequence, excess * _CAUTION**tries))
        too_long = list(filter(None, shorter))
    return fitting


def trimmed(problem: Problem, instance: Instance, sequence: tuple[int, ...], seconds: float) -> tuple[int, ...]:
    """Drop the targets whose reward is least for their time, until that should save so many seconds.

    Required targets stay. The result is empty if no target can be dropped.
    """
    targets = np.array(sequence)
    rewards = np.array([math.inf if problem.required and problem.required[i] else problem.rewards[i] for i in sequence])
    while np.isfinite(rewards).any() and (seconds > 0 or len(targets) == len(sequence)):
        savings = np.empty(len(targets))
        path = np.concatenate([[0, 0], targets + instance.sorties, [len(instance.points) - 1] * 2])
        savings_of_skipping(instance, path, savings)
        useful = savings.clip(1e-9, max(seconds, 1e-9))  # to save more than is needed is of no use
        poorest = (rewards / useful).argmin()
        seconds -= max(savings[poorest], 0)
        targets = np.delete(targets, poorest)
        rewards = np.delete(rewards, poorest)
    return tuple(targets.tolist()) if len(targets) < len(sequence) else ()


def targets_of(sorties: Sorties) -> list[int]:
    return [target for sortie in sorties for target in sortie.sequence]


def route_of(sorties: Sorties) -> Sequences:
    return tuple(sortie.sequence for sortie in sorties)


def renumbered(sorties: Sorties, numbers: list[int] | dict[int, int]) -> Sorties:
    return tuple(sortie._replace(sequence=tuple(numbers[i] for i in sortie.sequence)) for sortie in sorties)
