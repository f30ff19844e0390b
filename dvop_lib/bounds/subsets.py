"""The paper's MILP, answered for all nodes at once by a dynamic program over the subsets of the targets.

A subset is an integer, in which bit i stands for target i.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from dvop_lib.bounds.milp import Bound, PrimitiveCost, arrival_time, entry_time
from dvop_lib.compiling import leaf
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem

MAX_TARGETS = 18  # 0.7 GB


class SubsetBound:
    """Gives the reward of `MilpBound`. Of the bounding sequences with that reward, it takes the one of least Ĉ."""

    def __init__(self, problem: Problem, primitive_cost: PrimitiveCost) -> None:
        check_size(problem)
        size = len(problem.targets)
        # The terms of eq:hatcfull, and their least sums, are indexed by the later target first.
        self._entries, self._turns = np.full((size, size), np.inf), np.full((size, size, size), np.inf)
        self._onward, self._least = np.full((1 << size, size, size), np.inf), np.full((1 << size, size), np.inf)
        for j, i in permutations(range(size), 2):
            self._entries[i, j] = entry_time(problem, j, i) / 2
            self._onward[0, i, j] = (primitive_cost(j, i, None) + arrival_time(problem, i)) / 2
        for j, i, k in permutations(range(size), 3):
            self._turns[k, i, j] = primitive_cost(j, i, k) / 2
        self._least[0] = 0
        _tabulate(self._entries, self._turns, self._onward, self._least)
        self.rewards = (np.arange(1 << size)[:, None] >> np.arange(size) & 1) @ problem.rewards

    def __call__(self, sequence: Sequence[int], remaining: float) -> Bound:
        [subset] = self.best_subsets(np.array([sequence]), np.array([remaining]))
        return self.cheapest_order(sequence[-1], subset)

    def best_subsets(self, sequences: np.ndarray, remaining: np.ndarray) -> np.ndarray:
        """For each row of `sequences`, the unvisited targets of most reward whose Ĉ fits the remaining budget."""
        wide = sequences.astype(np.int64)
        unvisited, best = len(self.rewards) - 1 - (1 << wide).sum(axis=1), np.empty(len(wide), np.int64)
        _choose(self._least, self.rewards, wide[:, -1].copy(), unvisited, remaining.astype(float), best)
        return best

    def cheapest_order(self, last: int, subset: int) -> Bound:
        sequence, cost = [last], float(self._least[subset, last])
        while subset:
            steps = self._turns[:, sequence[-1], sequence[-2]] if sequence[1:] else self._entries[:, last]
            members = [k for k in range(len(steps)) if subset >> k & 1]
            totals = [steps[k] + self._onward[subset ^ 1 << k, k, sequence[-1]] for k in members]
            sequence.append(members[np.argmin(totals)])
            subset ^= 1 << sequence[-1]
        return Bound(tuple(sequence), cost)


def check_size(problem: Problem) -> None:
    if (size := len(problem.targets)) > MAX_TARGETS:
        raise InputError(f"a table of all subsets holds up to {MAX_TARGETS} targets, but there are {size:,}")


@leaf
def _tabulate(entries: np.ndarray, turns: np.ndarray, onward: np.ndarray, least: np.ndarray) -> None:
    """The least costs through a subset to the end: `least[subset, i]` from i, `onward[subset, i, j]` after j."""
    size = len(entries)
    for subset in range(1, len(least)):
        for k in range(size):
            for i in range(size):
                if subset >> k & 1 and not subset >> i & 1:
                    rest = onward[subset ^ 1 << k, k, i]
                    least[subset, i] = min(least[subset, i], entries[k, i] + rest)
                    for j in range(size):
                        onward[subset, i, j] = min(onward[subset, i, j], turns[k, i, j] + rest)


@leaf
def _choose(
    least: np.ndarray,
    rewards: np.ndarray,
    last: np.ndarray,
    unvisited: np.ndarray,
    remaining: np.ndarray,
    best: np.ndarray,
) -> None:
    for node in range(len(best)):
        chosen, subset = 0, unvisited[node]
        while subset:
            cost, gain = least[subset, last[node]], rewards[subset] - rewards[chosen]
            if cost <= remaining[node] and (gain > 0 or (gain == 0 and cost < least[chosen, last[node]])):
                chosen = subset
            subset = (subset - 1) & unvisited[node]
        best[node] = chosen
