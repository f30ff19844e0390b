"""The compiled operators of the paper's heuristic: construction (Algorithm 2) and replace location (Algorithm 3).

A solution is a path, and no operator changes the one that it is given. A long call returns early and can be resumed,
so that the search sees its time limit and Ctrl-C.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.ltd import Limits
from dvop_lib.flight.path import WAYPOINT, Path, cost, displacement, position, velocity
from dvop_lib.flight.records import scrambled
from dvop_lib.flight.vectors import largest, minus, norm, within
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined, kernel, leaf
from dvop_lib.search.lns_windows import Stage, copy_with_insertion, inserted, optimise_window, removed, window_bounds

_WINDOWS_PER_CALL = 3_000
_NONE = -1  # in place of a point or an index


class Merit(NamedTuple):
    """Of two paths, the better one has the greater merit: the higher reward, or else the lower cost."""

    reward: float  # -inf for a path beyond the budget, which a removal can leave
    negative_cost: float


class _Scratch(NamedTuple):
    window: Path
    weights: np.ndarray  # by point; infinite for those that are no candidates
    detours: np.ndarray  # by index
    savings: np.ndarray  # by index: the most that optimising its window could save


@kernel
def merit(path: Path, stage: Stage) -> Merit:
    collected = np.zeros(len(stage.rewards))  # by point, so that the same targets in any order give the same sum
    for j in range(len(path)):
        point = path[j].point
        collected[point] = stage.rewards[point]
    time = cost(path)
    return Merit(collected.sum() if time <= stage.budget else -math.inf, -time)


@kernel
def construction(path: Path, blocked: int, stage: Stage) -> tuple[Path, bool]:
    """Algorithm 2: insert any targets but the point `blocked` while they fit. Also return whether that is finished."""
    size = len(stage.points)
    window = np.empty(2 * stage.eta + 2, WAYPOINT)
    scratch = _Scratch(window, weights=np.empty(size), detours=np.empty(size), savings=np.empty(size))
    work = 0
    while work < _WINDOWS_PER_CALL:
        _mark_candidates(path, blocked, stage, scratch.weights)
        _bound_savings(path, stage, scratch.savings)
        point, index = _best_ratio(path, stage, scratch) if stage.greedy else _first_to_fit(path, stage, scratch)
        if index == _NONE:
            return path, True
        path = inserted(path, point, index, stage)
        work += len(path) * size
    return path, False


@kernel
def replace_location(path: Path, j: int, stage: Stage) -> tuple[Path, int]:
    """Algorithm 3, from waypoint j on. Also return the j from which to resume, or 0 if it is finished."""
    best = merit(path, stage)
    if best.reward == merit(stage.points, stage).reward:  # no target is left to take another's place
        return path, 0
    work = 0
    while j < len(path) - 1 and work < _WINDOWS_PER_CALL:
        new = removed(path, j, stage)
        finished = False
        while not finished:
            new, finished = construction(new, path[j].point, stage)
        work += len(path) * len(stage.points)
        new_merit = merit(new, stage)
        if new_merit > best:
            path = new
            best = new_merit
            j = 1
        else:
            j += 1
    return path, j if j < len(path) - 1 else 0


@inlined
def _mark_candidates(path: Path, blocked: int, stage: Stage, weights: np.ndarray) -> None:
    for point in range(len(weights)):
        weights[point] = 0.0 if stage.rewards[point] > 0 and point != blocked else math.inf
    for j in range(len(path)):
        weights[path[j].point] = math.inf


@leaf
def _first_to_fit(path: Path, stage: Stage, scratch: _Scratch) -> tuple[int, int]:
    """Return the target of lowest weight (equations 15 and 16) that fits the budget, and the index at which it does."""
    weights = scratch.weights
    slack = stage.budget - cost(path)
    for point in range(len(weights)):
        if weights[point] < math.inf:
            weights[point] = math.log(_uniform(stage.random_state)) / stage.frequency[point]
    point = _take_least(weights)
    while point != _NONE:
        index = _best_insertion(path, point, slack, stage, scratch)[0]
        if index != _NONE:
            return point, index
        point = _take_least(weights)
    return _NONE, _NONE


@leaf
def _best_ratio(path: Path, stage: Stage, scratch: _Scratch) -> tuple[int, int]:
    """Return the target that fits with the least cost increase per reward (section 4.4), and its index."""
    weights = scratch.weights
    slack = stage.budget - cost(path)
    for point in range(len(weights)):  # likely ones first, so that the bound rules out more of the others
        if weights[point] < math.inf:
            least_detour = _bound_detours(path, position(stage.points, point), slack, stage.limits, scratch)
            weights[point] = least_detour / stage.rewards[point]
    best = _NONE, _NONE
    best_ratio = math.inf
    point = _take_least(weights)
    while point != _NONE:
        allowance = min(slack, best_ratio * stage.rewards[point])
        index, increase = _best_insertion(path, point, allowance, stage, scratch)
        if index != _NONE:
            best = point, index
            best_ratio = increase / stage.rewards[point]
        point = _take_least(weights)
    return best


@inlined  # or copying the stage for each call would take longer than most calls do
def _best_insertion(path: Path, point: int, allowance: float, stage: Stage, scratch: _Scratch) -> tuple[int, float]:
    """Return i_best (section 4.2) and its cost increase. There is no index if every increase exceeds `allowance`."""
    best = _NONE
    detours = scratch.detours[: len(path) - 1]
    target = position(stage.points, point)
    _bound_detours(path, target, allowance, stage.limits, scratch)
    i = _take_least(detours)
    while i != _NONE:
        if _detour(path, target, i, stage.limits) - scratch.savings[i] <= allowance:
            low, high = window_bounds(path, i, stage.eta)
            window = scratch.window[: high - low + 2]
            copy_with_insertion(window, path, low, i, point, stage)
            old_cost = cost(path[low : high + 1])
            if optimise_window(window, old_cost + allowance, stage) and cost(window) - old_cost <= allowance:
                best = i
                allowance = cost(window) - old_cost
        i = _take_least(detours)
    return best, allowance


# No velocities beat cruising straight along every leg. So an insertion costs at least its detour at cruising speed,
# less what its window now loses against cruising, and most windows need not be optimised.


@inlined
def _cruise_time(d: Vector, path: Path, limits: Limits) -> float:
    caps = limits.box.caps
    if limits.decompose or not (within(velocity(path, 0), caps) and within(velocity(path, len(path) - 1), caps)):
        return norm(d) * ((1 - 1e-9) / limits.speed)
    return largest(d) * ((1 - 1e-9) / caps[0])


@leaf
def _bound_savings(path: Path, stage: Stage, savings: np.ndarray) -> None:
    """Note for each index the time that its window loses against cruising."""
    for i in range(len(path) - 1):
        low, high = window_bounds(path, i, stage.eta)
        savings[i] = 0.0
        for j in range(low + 1, high + 1):
            savings[i] += path[j].duration - _cruise_time(displacement(path, j), path, stage.limits)


@inlined
def _detour(path: Path, target: Vector, i: int, limits: Limits) -> float:
    """Return the cruising time that the target adds at the index i."""
    before = position(path, i)
    after = position(path, i + 1)
    there = _cruise_time(minus(target, before), path, limits)
    onwards = _cruise_time(minus(after, target), path, limits)
    return there + onwards - _cruise_time(minus(after, before), path, limits)


@leaf
def _bound_detours(path: Path, target: Vector, allowance: float, limits: Limits, scratch: _Scratch) -> float:
    """Note the detour at each index, or infinity where the increase must exceed `allowance`. Return the least."""
    least = math.inf
    for i in range(len(path) - 1):
        detour = _detour(path, target, i, limits)
        scratch.detours[i] = detour if detour - scratch.savings[i] <= allowance else math.inf
        least = min(least, scratch.detours[i])
    return least


@inlined
def _take_least(values: np.ndarray) -> int:
    """Return the index of the least finite value, if there is one, and make that value infinite."""
    best = _NONE
    least = math.inf
    for k in range(len(values)):
        if values[k] < least:
            best = k
            least = values[k]
    if best != _NONE:
        values[best] = math.inf
    return best


@inlined
def _uniform(state: np.ndarray) -> float:
    """Draw from (0, 1] by SplitMix64. Handing a NumPy generator to compiled code takes longer than most calls do."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return (float(scrambled(state[0]) >> np.uint64(11)) + 1) / 2.0**53
