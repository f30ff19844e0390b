"""Solve the paper's MILP for all nodes at once, with Held and Karp's table over the subsets of the targets.

The symbols are the paper's. S is a node's sequence of targets. The MILP extends it by the *bounding sequence* Ŝ, whose
cost Ĉ is a lower bound on its flight time. R_UB(S), the reward of both together, bounds that of the node's subtree.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from dvop_lib.bounds.milp import Bound, PrimitiveCost, arrival_time, entry_time
from dvop_lib.bounds.milp_solvers import ExpiredError
from dvop_lib.model.errors import InputError
from dvop_lib.runtime.compiling import leaf
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.exact.held_karp import onward_costs, subset_sums, without
from dvop_planner.model.problem import Problem

MAX_TARGETS = 19  # 0.9 GB
_LEAST_COSTS = np.dtype([("own", float), ("of_supersets", float)])  # Ĉ of a subset, and of any that contains it


class SubsetBound:
    """This gives the same reward as `MilpBound`. Of the bounding sequences with that reward, it takes that of least Ĉ.

    The table holds `targets`, or by default all of the problem's. Calling it, and `exceeds`, use the problem's numbers
    for the targets. `rewards`, `best_subsets` and `cheapest_order` number them by their place in `targets`.
    """

    def __init__(
        self,
        problem: Problem,
        primitive_cost: PrimitiveCost,
        targets: Sequence[int] | None = None,
        stopping: StoppingCriterion | None = None,
    ) -> None:
        if targets is None:
            check_size(problem)
        self.targets = list(range(len(problem.targets)) if targets is None else targets)
        self._bits = {target: 1 << i for i, target in enumerate(self.targets)}
        self._turns = _turn_costs(problem, primitive_cost, self.targets)
        nothing_left = np.arange(1 << len(self.targets)) == 0
        self._onward = onward_costs(self._turns, nothing_left, np.inf, lambda: bool(stopping and stopping.expired))
        if stopping and stopping.expired:
            raise ExpiredError
        self._least = _least_costs(self._onward)
        self.rewards = subset_sums(problem.rewards[target] for target in self.targets)

    def __call__(self, sequence: Sequence[int], remaining: float) -> Bound:
        """Return the bounding sequence Ŝ and its cost Ĉ, for the sequence S and the budget that remains after it."""
        last, visited = self._state(sequence)
        subset = _best_subset(self._least, self.rewards, last, visited, remaining, 0.0)
        order, cost = self.cheapest_order(last, subset)
        return Bound(tuple([self.targets[i] for i in order]), cost)

    def exceeds(self, sequence: Sequence[int], remaining: float, reward: float) -> bool:
        """Tell whether R_UB(S) is above the reward, which is far quicker than finding R_UB(S) itself."""
        last, visited = self._state(sequence)
        lacking = reward - self.rewards[visited]
        return lacking < 0 or _best_subset(self._least, self.rewards, last, visited, remaining, lacking) > 0

    def best_subsets(self, sequences: np.ndarray, remaining: np.ndarray) -> np.ndarray:
        """Return for each row of `sequences` the unvisited subset of most reward whose Ĉ fits the remaining budget."""
        sequences = sequences.astype(np.int64)
        last = sequences[:, -1].copy()
        visited = (1 << sequences).sum(axis=1)
        best = np.empty(len(sequences), np.int64)
        _fill_best_subsets(self._least, self.rewards, last, visited, remaining.astype(float), best)
        return best

    def cheapest_order(self, last: int, subset: int) -> Bound:
        """Return the bounding sequence of least Ĉ that begins at `last` and visits the whole subset."""
        order = np.full(subset.bit_count() + 1, last)
        cost = _trace(self._turns, self._onward, subset, order)
        return Bound(tuple(order.tolist()), cost)

    def _state(self, sequence: Sequence[int]) -> tuple[int, int]:
        """Return the place of the last target, and the subset of all that the sequence visits."""
        return self.targets.index(sequence[-1]), sum([self._bits[target] for target in sequence])


def check_size(problem: Problem) -> None:
    """Raise an `InputError` if a table of all the targets would be too large."""
    if (size := len(problem.targets)) > MAX_TARGETS:
        raise InputError(f"a table of all subsets holds up to {MAX_TARGETS} targets, but there are {size:,}")


def _turn_costs(problem: Problem, primitive_cost: PrimitiveCost, targets: list[int]) -> np.ndarray:
    """Return the terms of Ĉ (equation 35), laid out as the `turns` of `onward_costs`."""
    size = len(targets)
    turns = np.full((size + 1, size, size), np.inf)
    end = size  # its index as the point that follows
    np.fill_diagonal(turns[end], 0)  # Ŝ may add no target
    for (j, before), (i, via) in permutations(enumerate(targets), 2):
        turns[i, j, j] = entry_time(problem, before, via) / 2
        turns[end, i, j] = (primitive_cost(before, via, None) + arrival_time(problem, via)) / 2
    for (j, before), (i, via), (k, after) in permutations(enumerate(targets), 3):
        turns[k, i, j] = primitive_cost(before, via, after) / 2
    return turns


def _least_costs(onward: np.ndarray) -> np.ndarray:
    """Return `_LEAST_COSTS` records, indexed by the last target of S and by a subset with that target squeezed out."""
    least = np.empty(onward.shape[:2], _LEAST_COSTS)
    for i in range(len(onward)):
        costs = onward[i, :, i].copy()  # Ŝ begins at i, so no target came before
        least["own"][i] = costs
        for bit in range(len(onward) - 1):
            pairs = costs.reshape(-1, 2, 1 << bit)  # a view of each subset without that bit, and with it
            pairs[:, 0] = np.minimum(pairs[:, 0], pairs[:, 1])
        least["of_supersets"][i] = costs
    return least


@leaf
def _trace(turns: np.ndarray, onward: np.ndarray, subset: int, order: np.ndarray) -> float:
    """Fill in `order` after its first target with the cheapest way through the subset, and return its Ĉ."""
    cost = 0.0
    for place in range(1, len(order)):
        i = order[place - 1]
        j = order[max(place - 2, 0)]  # i itself at the first target
        cheapest = np.inf
        for k in range(len(onward)):
            if (subset >> k) & 1:
                total = turns[k, i, j] + onward[k, without(subset, k), i]
                if total < cheapest:
                    order[place] = k
                    cheapest = total
        subset ^= 1 << order[place]
        if place == 1:
            cost = cheapest
    return cost


@leaf
def _best_subset(
    least: np.ndarray, rewards: np.ndarray, last: int, visited: int, remaining: float, to_beat: float
) -> int:
    """Return the unvisited subset of most reward, and then of least Ĉ, whose Ĉ fits the remaining budget.

    It is the empty one if none has more reward than `to_beat`. The search is depth first: it takes or leaves each
    target, the highest first, and backtracks when no superset can fit or has reward enough.
    """
    unvisited = len(rewards) - 1 - visited
    best = 0
    best_cost = 0.0
    subset = 0  # the targets taken
    bit = len(rewards)  # the target that was decided last
    while True:
        undecided = unvisited & (bit - 1)
        if undecided and rewards[subset | undecided] >= to_beat:
            while bit > undecided:  # go on to the highest undecided target
                bit >>= 1
            costs = least[last, without(subset | bit, last)]
            if costs.of_supersets <= remaining:
                subset |= bit
                gain = rewards[subset] - to_beat
                is_better = gain > 0 or (gain == 0 and costs.own < best_cost)
                if is_better and costs.own <= remaining:
                    best = subset
                    best_cost = costs.own
                    to_beat = rewards[subset]
        elif subset:  # backtrack: leave the target that was taken last, which is the lowest
            bit = subset & -subset
            subset ^= bit
        else:
            return best


@leaf
def _fill_best_subsets(
    least: np.ndarray,
    rewards: np.ndarray,
    last: np.ndarray,
    visited: np.ndarray,
    remaining: np.ndarray,
    best: np.ndarray,
) -> None:
    """Write the `_best_subset` of each node to `best`."""
    for node in range(len(best)):
        best[node] = _best_subset(least, rewards, last[node], visited[node], remaining[node], 0.0)
