"""The compiled operators of the paper's heuristic: insertion (sec:insertion), construction and removal.

A solution is a path, as in `flight.via_velocities`. No operator changes the one that it is given.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import inlined, kernel, leaf
from dvop_lib.flight.ltd import Limits
from dvop_lib.flight.vectors import norm, within
from dvop_lib.flight.via_velocities import (
    COLUMNS,
    POINT,
    TIME,
    VELOCITY,
    cost,
    displacement,
    guess_velocities,
    is_movable,
    optimise,
    velocity,
)

_WINDOWS_PER_CALL = 20_000


class Stage(NamedTuple):
    """What the operators work with during rLNS, or during refinement."""

    points: np.ndarray  # the path through all targets
    rewards: np.ndarray  # by point
    budget: float
    limits: Limits
    eta: int
    greedy: bool  # construct by reward to cost, not at random
    frequency: np.ndarray  # f, by point
    random: np.ndarray  # the generator's one word of state
    window: np.ndarray  # scratch space
    notes: np.ndarray
    keys: np.ndarray  # the windows optimised so far: a hash table of (fingerprint, index into `known`)
    known: np.ndarray  # their velocities and times
    count: np.ndarray


@kernel
def construction(path: np.ndarray, blocked: int, stage: Stage) -> tuple[np.ndarray, bool]:
    """alg:construction. A long one returns early, with False, and goes on when it is called again."""
    work = 0
    while work < _WINDOWS_PER_CALL:
        weights = _weights(path, blocked, stage)
        point, index = _best_ratio(path, weights, stage) if stage.greedy else _first_to_fit(path, weights, stage)
        if index < 0:
            return path, True
        path = inserted(path, point, index, stage)
        work += len(path) * len(weights)
    return path, False


@kernel
def _weights(path: np.ndarray, blocked: int, stage: Stage) -> np.ndarray:
    """eq:freq, and infinity for the points that are no candidates."""
    weights = np.empty(len(stage.rewards))
    for point in range(len(weights)):
        weights[point] = 0.0 if stage.rewards[point] > 0 and point != blocked else math.inf
    for j in range(len(path)):
        weights[int(path[j, POINT])] = math.inf
    for point in range(len(weights)):
        if weights[point] == 0:
            weights[point] = math.log(_uniform(stage.random)) / stage.frequency[point]
    return weights


@leaf
def _first_to_fit(path: np.ndarray, weights: np.ndarray, stage: Stage) -> tuple[int, int]:
    """The target of lowest weight that fits the budget (eq:selection), and its index."""
    slack = stage.budget - cost(path)
    while True:
        point = _argmin(weights)
        if weights[point] == math.inf:
            return point, -1
        weights[point] = math.inf
        index = insertion(path, point, slack, stage)[0]
        if index >= 0:
            return point, index


@leaf
def _best_ratio(path: np.ndarray, weights: np.ndarray, stage: Stage) -> tuple[int, int]:
    """The target that fits with the least cost increase per reward (sec:refinement), and its index."""
    slack, best, price = stage.budget - cost(path), (0, -1), math.inf
    for point in range(len(weights)):
        if weights[point] < math.inf:
            index, increase = insertion(path, point, min(slack, price * stage.rewards[point]), stage)
            if index >= 0:
                best, price = (point, index), increase / stage.rewards[point]
    return best


@leaf
def insertion(path: np.ndarray, point: int, allowance: float, stage: Stage) -> tuple[int, float]:
    """The index i_best and its cost increase; the index is -1 if every increase exceeds `allowance`."""
    best = -1
    for i in range(len(path) - 1):
        low, high = window_bounds(len(path), i, stage.eta)
        old, new = cost(path[low : high + 1]), stage.window[: high - low + 2]
        _new_window(path, point, i, stage)
        stage.count[1] += 1
        if least_cost(new, stage.limits) - old <= allowance:
            stage.count[2] += 1
            _optimise_window(new, i - low, i - low + 2, stage)
            increase = cost(new) - old
            if increase <= allowance:
                best, allowance = i, increase
    return best, allowance


@inlined
def window_bounds(points: int, i: int, eta: int) -> tuple[int, int]:
    """ℓ and h for the index i, in a path of so many points."""
    return max(0, i - eta), min(points - 1, i + eta)


@inlined
def _new_window(path: np.ndarray, point: int, i: int, stage: Stage) -> np.ndarray:
    """W_new(i), before its velocities are optimised."""
    low, high = window_bounds(len(path), i, stage.eta)
    window = stage.window[: high - low + 2]
    _copy(path, low, i + 1, window, 0)
    _copy(stage.points, point, point + 1, window, i + 1 - low)
    _copy(path, i + 1, high + 1, window, i + 2 - low)


@kernel
def inserted(path: np.ndarray, point: int, i: int, stage: Stage) -> np.ndarray:
    """The path with W_new(i) in place of W_old(i)."""
    low, high = window_bounds(len(path), i, stage.eta)
    new = np.empty((len(path) + 1, COLUMNS))
    window = stage.window[: high - low + 2]
    _new_window(path, point, i, stage)
    _optimise_window(window, i - low, i - low + 2, stage)
    _copy(path, 0, low, new, 0)
    _copy(window, 0, len(window), new, low)
    _copy(path, high + 1, len(path), new, high + 2)
    return new


@kernel
def removed(path: np.ndarray, j: int, stage: Stage) -> np.ndarray:
    """The path without its point j, and with the window around the gap optimised as for an insertion there."""
    new = np.empty((len(path) - 1, COLUMNS))
    _copy(path, 0, j, new, 0)
    _copy(path, j + 1, len(path), new, j)
    low, high = window_bounds(len(new), j - 1, stage.eta)
    _optimise_window(new[low : high + 1], j - 1 - low, j - low, stage)
    return new


@leaf
def least_cost(window: np.ndarray, limits: Limits) -> float:
    """A lower bound on the cost of a window, whatever its velocities."""
    total = 0.0
    caps = limits.box.caps
    boxed = (
        not limits.decompose and within(velocity(window, 0), caps) and within(velocity(window, len(window) - 1), caps)
    )
    for j in range(1, len(window)):
        d = displacement(window, j)
        total += max(abs(d[0]), abs(d[1]), abs(d[2])) / caps[0] if boxed else norm(d) / limits.speed
    return total * (1 - 1e-9)


@leaf
def _optimise_window(window: np.ndarray, first: int, last: int, stage: Stage) -> None:
    """Optimise the movable velocities. The result depends only on the points and the fixed velocities, so it is kept."""
    first, last = 0, len(window)
    key = np.uint64(len(window))
    words = window.view(np.uint64)
    for j in range(len(window)):
        key = _mixed(key ^ words[j, POINT])
        if not (first <= j <= last and is_movable(window, j)):
            for i in range(3):
                key = _mixed(key ^ words[j, VELOCITY + i])
    slot = int(key >> np.uint64(32)) & (len(stage.keys) - 1)
    while stage.keys[slot, 0] != key and stage.keys[slot, 0] != 0:
        slot = (slot + 1) & (len(stage.keys) - 1)
    if stage.keys[slot, 0] == key:
        known = stage.known[stage.keys[slot, 1]]
        arrival = window[0, TIME]
        for j in range(len(window)):
            for c in range(4):
                window[j, VELOCITY + c] = known[j, c]
        window[0, TIME] = arrival
        return
    guess_velocities(window, first, last, stage.limits)
    stage.count[3] += 1
    optimise(window, stage.notes, stage.limits)
    if stage.count[0] == len(stage.known):
        stage.count[0] = 0
        for slot in range(len(stage.keys)):
            stage.keys[slot, 0] = 0
        return
    stage.keys[slot, 0], stage.keys[slot, 1] = key, stage.count[0]
    for j in range(len(window)):
        for c in range(4):
            stage.known[stage.count[0], j, c] = window[j, VELOCITY + c]
    stage.count[0] += 1


@inlined
def _copy(source: np.ndarray, begin: int, end: int, target: np.ndarray, at: int) -> None:
    for j in range(end - begin):
        for column in range(COLUMNS):
            target[at + j, column] = source[begin + j, column]


@inlined
def _argmin(values: np.ndarray) -> int:
    best = 0
    for k in range(len(values)):
        if values[k] < values[best]:
            best = k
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
