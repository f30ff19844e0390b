"""The paper's MILP, answered for all nodes at once from the table of `subsets`."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from dvop_lib.bounds.milp import Bound, PrimitiveCost, arrival_time, entry_time
from dvop_lib.bounds.milp_solvers import ExpiredError
from dvop_lib.compiling import leaf
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.watch import Watch
from dvop_planner.subsets import onward_costs, subset_sums, without

MAX_TARGETS = 19  # 0.9 GB
_OWN, _OF_SUPERSETS = 0, 1  # a subset's least Ĉ, and the least of all that contain it


class SubsetBound:
    """Gives the reward of `MilpBound`. Of the bounding sequences with that reward, it takes the one of least Ĉ.

    The table holds `targets`, or else all. Its methods number them by their place among those; a call does not.
    """

    def __init__(
        self,
        problem: Problem,
        primitive_cost: PrimitiveCost,
        targets: Sequence[int] | None = None,
        watch: Watch | None = None,
    ) -> None:
        if targets is None:
            check_size(problem)
        self.targets = list(range(len(problem.targets)) if targets is None else targets)
        self._bits = {target: 1 << i for i, target in enumerate(self.targets)}
        self._turns = _terms(problem, primitive_cost, self.targets)
        nothing_left = np.arange(1 << len(self.targets)) == 0
        self._onward = onward_costs(self._turns, nothing_left, np.inf, lambda: bool(watch and watch.expired))
        if watch and watch.expired:
            raise ExpiredError
        self._least = _least_costs(self._onward)
        self.rewards = subset_sums(problem.rewards[target] for target in self.targets)

    def __call__(self, sequence: Sequence[int], remaining: float) -> Bound:
        last, visited = self._state(sequence)
        order, cost = self.cheapest_order(last, _best_subset(self._least, self.rewards, last, visited, remaining, 0.0))
        return Bound(tuple([self.targets[i] for i in order]), cost)

    def exceeds(self, sequence: Sequence[int], remaining: float, reward: float) -> bool:
        """Whether R_UB(S) is above the reward, which is far quicker to tell than R_UB(S) itself."""
        last, visited = self._state(sequence)
        lacking = reward - self.rewards[visited]
        return lacking < 0 or _best_subset(self._least, self.rewards, last, visited, remaining, lacking) > 0

    def best_subsets(self, sequences: np.ndarray, remaining: np.ndarray) -> np.ndarray:
        """For each row of `sequences`, the unvisited targets of most reward whose Ĉ fits the remaining budget."""
        wide = sequences.astype(np.int64)
        visited, best = (1 << wide).sum(axis=1), np.empty(len(wide), np.int64)
        _choose(self._least, self.rewards, wide[:, -1].copy(), visited, remaining.astype(float), best)
        return best

    def cheapest_order(self, last: int, subset: int) -> Bound:
        order = np.full(subset.bit_count() + 1, last)
        cost = _trace(self._turns, self._onward, subset, order)
        return Bound(tuple(order.tolist()), cost)

    def _state(self, sequence: Sequence[int]) -> tuple[int, int]:
        return self.targets.index(sequence[-1]), sum([self._bits[target] for target in sequence])


def check_size(problem: Problem) -> None:
    if (size := len(problem.targets)) > MAX_TARGETS:
        raise InputError(f"a table of all subsets holds up to {MAX_TARGETS} targets, but there are {size:,}")


def _terms(problem: Problem, primitive_cost: PrimitiveCost, targets: list[int]) -> np.ndarray:
    """Those of Ĉ (equation 35), as the turns of `onward_costs`."""
    size = len(targets)
    turns = np.full((size + 1, size, size), np.inf)
    np.fill_diagonal(turns[size], 0)  # Ŝ may add no target
    for (j, before), (i, via) in permutations(enumerate(targets), 2):
        turns[i, j, j] = entry_time(problem, before, via) / 2
        turns[size, i, j] = (primitive_cost(before, via, None) + arrival_time(problem, via)) / 2
    for (j, before), (i, via), (k, after) in permutations(enumerate(targets), 3):
        turns[k, i, j] = primitive_cost(before, via, after) / 2
    return turns


def _least_costs(onward: np.ndarray) -> np.ndarray:
    """Indexed by the last target of S, a subset without it, and `_OWN` or `_OF_SUPERSETS`."""
    least = np.empty((*onward.shape[:2], 2))
    for i in range(len(onward)):
        least[i, :, _OWN] = of_supersets = onward[i, :, i].copy()
        for bit in range(len(onward) - 1):
            pairs = of_supersets.reshape(-1, 2, 1 << bit)  # a subset without that bit, and with it
            pairs[:, 0] = np.minimum(pairs[:, 0], pairs[:, 1])
        least[i, :, _OF_SUPERSETS] = of_supersets
    return least


@leaf
def _trace(turns: np.ndarray, onward: np.ndarray, subset: int, order: np.ndarray) -> float:
    """Fill in `order` after its first target with the cheapest way through the subset, and return its Ĉ."""
    cost = 0.0
    for place in range(1, len(order)):
        i, cheapest = order[place - 1], np.inf
        for k in range(len(onward)):
            if subset >> k & 1:
                total = turns[k, i, order[max(place - 2, 0)]] + onward[k, without(subset, k), i]
                if total < cheapest:
                    order[place], cheapest = k, total
        subset ^= 1 << order[place]
        cost = cheapest if place == 1 else cost
    return cost


@leaf
def _best_subset(
    least: np.ndarray, rewards: np.ndarray, last: int, visited: int, remaining: float, to_beat: float
) -> int:
    """The unvisited subset of most reward, and then of least Ĉ, that fits; the empty one if none is above `to_beat`.

    It takes or leaves each target, the highest first, and turns back when no superset can fit or can pay enough.
    """
    unvisited = len(rewards) - 1 - visited
    chosen, chosen_cost, subset, bit = 0, 0.0, 0, len(rewards)
    while True:
        undecided = unvisited & (bit - 1)
        if undecided and rewards[subset | undecided] >= to_beat:
            while bit > undecided:
                bit >>= 1
            costs = least[last, without(subset | bit, last)]
            if costs[_OF_SUPERSETS] <= remaining:
                subset |= bit
                gain = rewards[subset] - to_beat
                if costs[_OWN] <= remaining and (gain > 0 or (gain == 0 and costs[_OWN] < chosen_cost)):
                    chosen, chosen_cost, to_beat = subset, costs[_OWN], rewards[subset]
        elif subset:
            bit = subset & -subset
            subset ^= bit
        else:
            return chosen


@leaf
def _choose(
    least: np.ndarray,
    rewards: np.ndarray,
    last: np.ndarray,
    visited: np.ndarray,
    remaining: np.ndarray,
    best: np.ndarray,
) -> None:
    for node in range(len(best)):
        best[node] = _best_subset(least, rewards, last[node], visited[node], remaining[node], 0.0)
