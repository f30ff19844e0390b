"""Insertion into a path and removal from it (the paper's section 4.2).

Both optimise the velocities again only within a window around the change. Neither changes the path that it is given.
An insertion at the index i goes between the waypoints i and i + 1.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.ltd import Limits
from dvop_lib.flight.ltd_bound import takes_longer
from dvop_lib.flight.path import WAYPOINT, Path, copy_waypoint, is_movable, path_through, velocity
from dvop_lib.flight.records import VECTOR, hashed_with, load, record, scrambled, slot, store
from dvop_lib.flight.via_velocities import Workspace, new_workspace, optimise
from dvop_lib.model.problem import Problem
from dvop_lib.runtime.compiling import inlined, kernel, leaf

_SEGMENT_MEMO_SIZE = 2**13
_MEMO_WAYPOINT = record(velocity=VECTOR, duration=np.float64, point=np.int32, window_length=np.int32)


class Stage(NamedTuple):
    """What the operators work with, during rLNS or during refinement."""

    points: Path  # through all targets, so that its waypoint p is the point p
    rewards: np.ndarray  # by point
    frequency: np.ndarray  # the paper's f, by point
    budget: float
    limits: Limits
    eta: int
    greedy: bool  # whether to construct by the ratio of reward to cost, or at random
    random_state: np.ndarray  # one word
    window_memo: np.ndarray  # optimised windows, a row each
    workspace: Workspace
    multipliers: np.ndarray  # scratch space for `takes_longer`


def new_stage(problem: Problem, limits: Limits, eta: int, greedy: bool, rng: np.random.Generator) -> Stage:
    points = path_through(problem)
    longest_window = 2 * eta + 2
    windows = 2 ** min(max(len(problem.targets), 12), 17)
    return Stage(
        points=points,
        rewards=np.array([0.0, *problem.rewards, 0.0]),
        frequency=np.ones(len(points)),
        budget=math.inf if problem.budget is None else problem.budget,
        limits=limits,
        eta=eta,
        greedy=greedy,
        random_state=rng.integers(2**64, size=1, dtype=np.uint64),
        window_memo=np.zeros((windows, longest_window), _MEMO_WAYPOINT),
        workspace=new_workspace(max(len(points), longest_window), _SEGMENT_MEMO_SIZE),
        multipliers=np.empty((longest_window, 3)),
    )


@inlined
def window_bounds(path: Path, i: int, eta: int) -> tuple[int, int]:
    """Return the paper's ℓ and h, the first and the last waypoint of the window around the index i."""
    return max(0, i - eta), min(len(path) - 1, i + eta)


@kernel
def inserted(path: Path, point: int, i: int, stage: Stage) -> Path:
    """Return the path with W_new(i) in place of W_old(i)."""
    low, high = window_bounds(path, i, stage.eta)
    new = np.empty(len(path) + 1, WAYPOINT)
    copy_with_insertion(new, path, 0, i, point, stage)
    optimise_window(new[low : high + 2], math.inf, stage)
    return new


@kernel
def removed(path: Path, j: int, stage: Stage) -> Path:
    """Return the path without its waypoint j. The window around the gap is optimised as for an insertion there."""
    new = np.empty(len(path) - 1, WAYPOINT)
    for k in range(len(new)):
        copy_waypoint(new[k], path[k if k < j else k + 1])
    low, high = window_bounds(new, j - 1, stage.eta)
    optimise_window(new[low : high + 1], math.inf, stage)
    return new


@inlined
def copy_with_insertion(copy: Path, path: Path, low: int, i: int, point: int, stage: Stage) -> None:
    """Fill `copy` with the path from its waypoint `low` on, and with the point inserted at the index i."""
    for k in range(len(copy)):
        j = low + k
        if j == i + 1:
            copy_waypoint(copy[k], stage.points[point])
        else:
            copy_waypoint(copy[k], path[j if j <= i else j - 1])


@leaf
def optimise_window(window: Path, longest: float, stage: Stage) -> bool:
    """Optimise the movable velocities, or return False if the cost is sure to exceed `longest`.

    The outcome depends only on the points and the fixed velocities, so it is kept in the row that those hash to.
    """
    row = stage.window_memo[slot(_hash_of(window), stage.window_memo)]
    if _is_remembered(window, row):
        _recall(window, row)
        return True
    if longest < math.inf and takes_longer(window, longest, stage.multipliers, stage.limits):
        return False
    optimise(window, stage.workspace, stage.limits)
    _remember(window, row)
    return True


@inlined
def _hash_of(window: Path) -> np.uint64:
    key = np.uint64(len(window))
    for j in range(len(window)):
        key = scrambled(key ^ np.uint64(window[j].point))
        if not is_movable(window, j):
            key = hashed_with(key, velocity(window, j))
    return key


@inlined
def _is_remembered(window: Path, row: np.ndarray) -> bool:
    """Tell whether a row of the memo has this window's points and fixed velocities. Equal hashes do not prove that."""
    same = row[0].window_length == len(window)
    for j in range(len(window)):
        same &= row[j].point == window[j].point
        if not is_movable(window, j):
            same &= load(row[j].velocity) == velocity(window, j)
    return same


@inlined
def _remember(window: Path, row: np.ndarray) -> None:
    for j in range(len(window)):
        store(row[j].velocity, velocity(window, j))
        row[j].duration = window[j].duration
        row[j].point = window[j].point
        row[j].window_length = len(window)


@inlined
def _recall(window: Path, row: np.ndarray) -> None:
    for j in range(len(window)):
        store(window[j].velocity, load(row[j].velocity))
        if j > 0:  # the segment that arrives at the first waypoint lies outside the window
            window[j].duration = row[j].duration
