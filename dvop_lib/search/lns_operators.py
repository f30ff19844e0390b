"""The compiled operators of the paper's heuristic: construction, insertion (section 4.2) and removal.

A solution is a path, as in `flight.via_velocities`. No operator changes the one that it is given.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.ltd import Limits
from dvop_lib.flight.ltd_bound import takes_longer
from dvop_lib.flight.ltd_flight import path_of
from dvop_lib.flight.vectors import minus, norm, within
from dvop_lib.flight.via_velocities import (
    COLUMNS,
    NOTES,
    POINT,
    TIME,
    VELOCITY,
    cost,
    displacement,
    is_movable,
    optimise,
    position,
    velocity,
)
from dvop_lib.model.problem import Problem
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined, kernel, leaf

_WINDOWS_PER_CALL = 3_000
_KEPT = POINT + 1 - VELOCITY  # the columns of a window that the memo holds: velocity, time and point


class Stage(NamedTuple):
    """What the operators work with, during rLNS or during refinement."""

    points: np.ndarray  # the path through all targets
    rewards: np.ndarray  # by point
    frequency: np.ndarray  # f, by point
    budget: float
    limits: Limits
    eta: int
    greedy: bool  # construct by reward to cost, not at random
    random: np.ndarray  # the generator's one word of state
    memo: np.ndarray  # optimised windows, a row each, which ends with the window's length


class _Scratch(NamedTuple):
    window: np.ndarray
    notes: np.ndarray
    weights: np.ndarray  # by point; infinite for those that are no candidates
    detours: np.ndarray  # by index
    savings: np.ndarray  # by index: the most that optimising its window could save


def new_stage(problem: Problem, limits: Limits, eta: int, greedy: bool, rng: np.random.Generator) -> Stage:
    points = path_of(problem)
    rewards = np.array([0.0, *problem.rewards, 0.0])
    budget = math.inf if problem.budget is None else problem.budget
    memo = np.zeros((2 ** min(max(len(points) - 2, 12), 17), 1 + _KEPT * (2 * eta + 2)))
    random = rng.integers(2**64, size=1, dtype=np.uint64)
    return Stage(points, rewards, np.ones(len(points)), budget, limits, eta, greedy, random, memo)


@kernel
def construction(path: np.ndarray, blocked: int, stage: Stage) -> tuple[np.ndarray, bool]:
    """Algorithm 2. A long one returns early, with False, and goes on when it is called again."""
    size, rows, work = len(stage.points), 2 * stage.eta + 2, 0
    scratch = _Scratch(
        np.empty((rows, COLUMNS)), np.empty((rows, NOTES)), np.empty(size), np.empty(size), np.empty(size)
    )
    while work < _WINDOWS_PER_CALL:
        _mark_candidates(path, blocked, stage, scratch.weights)
        _bound_savings(path, stage, scratch.savings)
        point, index = _best_ratio(path, stage, scratch) if stage.greedy else _first_to_fit(path, stage, scratch)
        if index < 0:
            return path, True
        path = inserted(path, point, index, stage)
        work += len(path) * size
    return path, False


@kernel
def replace_location(path: np.ndarray, j: int, stage: Stage) -> tuple[np.ndarray, int]:
    """Algorithm 3, from point j on. A long one returns early, with the j to go on from; at the end, with 0."""
    best, work = merit(path, stage), 0
    if best[0] == merit(stage.points, stage)[0]:  # no target is left to take another's place
        return path, 0
    while j < len(path) - 1 and work < _WINDOWS_PER_CALL:
        new, finished = removed(path, j, stage), False
        while not finished:
            new, finished = construction(new, int(path[j, POINT]), stage)
        work += len(path) * len(stage.points)
        if merit(new, stage) > best:
            path, best, j = new, merit(new, stage), 1
        else:
            j += 1
    return path, j if j < len(path) - 1 else 0


@inlined
def _mark_candidates(path: np.ndarray, blocked: int, stage: Stage, weights: np.ndarray) -> None:
    for point in range(len(weights)):
        weights[point] = 0.0 if stage.rewards[point] > 0 and point != blocked else math.inf
    for j in range(len(path)):
        weights[int(path[j, POINT])] = math.inf


@leaf
def _first_to_fit(path: np.ndarray, stage: Stage, scratch: _Scratch) -> tuple[int, int]:
    """The target of lowest weight (equations 15 and 16) that fits the budget, and its index or -1."""
    weights, slack = scratch.weights, stage.budget - cost(path)
    for point in range(len(weights)):
        if weights[point] < math.inf:
            weights[point] = math.log(_uniform(stage.random)) / stage.frequency[point]
    point, index = _take_least(weights), -1
    while point >= 0:
        index = _insertion(path, point, slack, stage, scratch)[0]
        if index >= 0:
            break
        point = _take_least(weights)
    return point, index


@leaf
def _best_ratio(path: np.ndarray, stage: Stage, scratch: _Scratch) -> tuple[int, int]:
    """The target that fits with the least cost increase per reward (section 4.4), and its index or -1."""
    weights, slack = scratch.weights, stage.budget - cost(path)
    for point in range(len(weights)):  # likely ones first, so that the bound rules out more of the others
        if weights[point] < math.inf:
            weights[point] = _bound_detours(path, point, slack, stage, scratch) / stage.rewards[point]
    point, best, price = _take_least(weights), (-1, -1), math.inf
    while point >= 0:
        index, increase = _insertion(path, point, min(slack, price * stage.rewards[point]), stage, scratch)
        if index >= 0:
            best, price = (point, index), increase / stage.rewards[point]
        point = _take_least(weights)
    return best


@leaf
def _insertion(path: np.ndarray, point: int, allowance: float, stage: Stage, scratch: _Scratch) -> tuple[int, float]:
    """Section 4.2: i_best and its cost increase, or -1 if every increase exceeds `allowance`."""
    best, detours = -1, scratch.detours[: len(path) - 1]
    _bound_detours(path, point, allowance, stage, scratch)
    i = _take_least(detours)
    while i >= 0:
        if _detour(path, point, i, stage) - scratch.savings[i] <= allowance:
            low, high = window_bounds(path, i, stage.eta)
            window = scratch.window[: high - low + 2]
            _fill_window(window, path, low, i, stage.points, point)
            old = cost(path[low : high + 1])
            if _optimise_window(window, old + allowance, scratch.notes, stage) and cost(window) - old <= allowance:
                best, allowance = i, cost(window) - old
        i = _take_least(detours)
    return best, allowance


@inlined
def window_bounds(path: np.ndarray, i: int, eta: int) -> tuple[int, int]:
    """ℓ and h for the index i."""
    return max(0, i - eta), min(len(path) - 1, i + eta)


@kernel
def inserted(path: np.ndarray, point: int, i: int, stage: Stage) -> np.ndarray:
    """The path with W_new(i) in place of W_old(i)."""
    low, high = window_bounds(path, i, stage.eta)
    new = np.empty((len(path) + 1, COLUMNS))
    _fill_window(new, path, 0, i, stage.points, point)
    _optimise_window(new[low : high + 2], math.inf, np.empty((high - low + 2, NOTES)), stage)
    return new


@kernel
def removed(path: np.ndarray, j: int, stage: Stage) -> np.ndarray:
    """The path without its point j. The window around the gap is optimised as for an insertion there."""
    new = np.empty((len(path) - 1, COLUMNS))
    for k in range(len(new)):
        _copy_row(new, k, path, k if k < j else k + 1)
    low, high = window_bounds(new, j - 1, stage.eta)
    _optimise_window(new[low : high + 1], math.inf, np.empty((high - low + 1, NOTES)), stage)
    return new


@kernel
def merit(path: np.ndarray, stage: Stage) -> tuple[float, float]:
    """Higher reward first, then lower cost. A removal can lengthen a flight, even beyond the budget."""
    collected, time = np.zeros(len(stage.rewards)), cost(path)
    for j in range(len(path)):  # in the order of the points, so that the same targets give the same sum
        collected[int(path[j, POINT])] = stage.rewards[int(path[j, POINT])]
    return collected.sum() if time <= stage.budget else -math.inf, -time


# No velocities beat cruising straight along every leg. So an insertion costs at least its detour at cruising speed,
# less what its window now loses against cruising, and most windows need not be optimised.


@inlined
def _cruise_time(d: Vector, path: np.ndarray, limits: Limits) -> float:
    caps = limits.box.caps
    if limits.decompose or not (within(velocity(path, 0), caps) and within(velocity(path, len(path) - 1), caps)):
        return norm(d) * ((1 - 1e-9) / limits.speed)
    return max(abs(d[0]), abs(d[1]), abs(d[2])) * ((1 - 1e-9) / caps[0])


@leaf
def _bound_savings(path: np.ndarray, stage: Stage, savings: np.ndarray) -> None:
    for i in range(len(path) - 1):
        low, high = window_bounds(path, i, stage.eta)
        savings[i] = 0.0
        for j in range(low + 1, high + 1):
            savings[i] += path[j, TIME] - _cruise_time(displacement(path, j), path, stage.limits)


@inlined
def _detour(path: np.ndarray, point: int, i: int, stage: Stage) -> float:
    before, new, after = position(path, i), position(stage.points, point), position(path, i + 1)
    there, on = (
        _cruise_time(minus(new, before), path, stage.limits),
        _cruise_time(minus(after, new), path, stage.limits),
    )
    return there + on - _cruise_time(minus(after, before), path, stage.limits)


@leaf
def _bound_detours(path: np.ndarray, point: int, allowance: float, stage: Stage, scratch: _Scratch) -> float:
    """Note the detour at each index, or infinity where the increase must exceed `allowance`. Returns the least."""
    least = math.inf
    for i in range(len(path) - 1):
        detour = _detour(path, point, i, stage)
        scratch.detours[i] = detour if detour - scratch.savings[i] <= allowance else math.inf
        least = min(least, scratch.detours[i])
    return least


@leaf
def _optimise_window(window: np.ndarray, limit: float, notes: np.ndarray, stage: Stage) -> bool:
    """Optimise the movable velocities, or return False if the cost is sure to exceed `limit`.

    The outcome depends only on the points and the fixed velocities, so it is kept in the row that those hash to.
    """
    key = np.uint64(len(window))
    for j in range(len(window)):
        key = _mixed(key ^ np.uint64(window[j, POINT]))
        for i in range(0 if is_movable(window, j) else 3):
            key = _mixed(key ^ np.float64(window[j, VELOCITY + i]).view(np.uint64))
    row = stage.memo[np.int64(key) & (len(stage.memo) - 1)]
    known = _holds(row, window)
    if not known:
        if limit < math.inf and takes_longer(window, limit, notes, stage.limits):
            return False
        optimise(window, notes, stage.limits)
        row[-1] = len(window)
    for j in range(len(window)):
        for k in range(_KEPT):
            if not known:
                row[_KEPT * j + k] = window[j, VELOCITY + k]
            elif j > 0 or k < 3:  # the time to the first point lies outside the window
                window[j, VELOCITY + k] = row[_KEPT * j + k]
    return True


@inlined
def _holds(row: np.ndarray, window: np.ndarray) -> bool:
    """Whether a row of the memo has this window's points and fixed velocities. Equal hashes do not prove that."""
    same = row[-1] == len(window)
    for j in range(len(window)):
        same &= row[_KEPT * j + POINT - VELOCITY] == window[j, POINT]
        for i in range(0 if is_movable(window, j) else 3):
            same &= row[_KEPT * j + i] == window[j, VELOCITY + i]
    return same


@inlined
def _fill_window(window: np.ndarray, path: np.ndarray, low: int, i: int, points: np.ndarray, point: int) -> None:
    """Copy the path from its point `low` on, with the new point after its point i."""
    for k in range(len(window)):
        if low + k == i + 1:
            _copy_row(window, k, points, point)
        else:
            _copy_row(window, k, path, low + k if low + k <= i else low + k - 1)


@inlined
def _copy_row(target: np.ndarray, k: int, source: np.ndarray, j: int) -> None:
    for column in range(COLUMNS):
        target[k, column] = source[j, column]


@inlined
def _take_least(values: np.ndarray) -> int:
    """The index of the least value, which becomes infinite; -1 if all are."""
    best, least = -1, math.inf
    for k in range(len(values)):
        if values[k] < least:
            best, least = k, values[k]
    if best >= 0:
        values[best] = math.inf
    return best


@inlined
def _uniform(state: np.ndarray) -> float:
    """In (0, 1], by SplitMix64. Handing a NumPy generator to compiled code takes longer than most calls do."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return (float(_mixed(state[0]) >> np.uint64(11)) + 1) / 2.0**53


@inlined
def _mixed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))
