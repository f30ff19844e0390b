"""Held and Karp's dynamic program over the subsets of the targets, with a cost for each turn rather than each leg.

A subset is an integer, in which bit i stands for target i. `bnb` and `exact` both ask their questions of this table.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dvop_lib.compiling import inlined, leaf

MOST_TARGETS = 20  # every row is padded to this length, since a constant one runs through vector registers
_BURST = 1 << 14  # subsets between looks at the clock


def squeezed(subsets: Any, i: Any) -> Any:
    """With bit i squeezed out. A table for target i need not store that bit, which halves it."""
    return subsets >> (i + 1) << i | subsets & ((1 << i) - 1)


without = inlined(squeezed)  # for kernels


def subset_sums(values: Iterable[float]) -> np.ndarray:
    sums = np.zeros(1)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums


def onward_costs(turns: np.ndarray, done: np.ndarray, never: float, stop: Callable[[], bool]) -> np.ndarray:
    """`[i, squeezed(left, i), j]` is the least cost from i to the end, after j and with the subset `left` unvisited.

    `turns[k, i, j]` is the cost of j → i → k, where the last k is the end, and j = i means that no target came before.
    A route goes to the end as soon as `done[left]`. `never` is the cost of what is impossible; the sum of two must fit
    the type of `turns`. What `stop` leaves unfilled stays 0.
    """
    size = turns.shape[1]
    padded = np.pad(turns, [(0, 0), (0, 0), (0, MOST_TARGETS - size)])
    table = np.zeros((size, (1 << size) // 2, MOST_TARGETS), turns.dtype)
    for first in range(0, 1 << size, _BURST):
        if stop():
            break
        _fill(table, padded, done, turns.dtype.type(never), first, min(first + _BURST, 1 << size))
    return table


@leaf
def _fill(table: np.ndarray, turns: np.ndarray, done: np.ndarray, never: float, first: int, last: int) -> None:
    size = len(table)
    for left in range(first, last):
        for i in range(size):
            if left >> i & 1:
                continue
            row = table[i, without(left, i)]
            for j in range(MOST_TARGETS):
                row[j] = turns[size, i, j] if done[left] else never
            for k in range(0 if done[left] else size):
                if left >> k & 1:
                    rest, turn = table[k, without(left, k), i], turns[k, i]
                    for j in range(MOST_TARGETS):
                        row[j] = min(row[j], table.dtype.type(turn[j] + rest))
