"""Held and Karp's dynamic program over the subsets of the targets, with a cost for each turn rather than each leg.

A subset is an integer, in which bit i stands for target i. Both `exact` and the accelerated `bnb` use this table.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dvop_lib.runtime.compiling import inlined, leaf

MOST_TARGETS = 20  # every row is padded to this length, since a constant one runs through vector registers
_BURST = 1 << 14  # the subsets filled between two calls of `stop`


def squeezed(subsets: Any, i: Any) -> Any:
    """Return the subsets with bit i removed, and the higher bits moved down by one.

    A table for target i need not store that bit, which halves it.
    """
    higher = subsets >> (i + 1)
    lower = subsets & ((1 << i) - 1)
    return (higher << i) | lower


without = inlined(squeezed)  # the same function, compiled for kernels to call


def subset_sums(values: Iterable[float]) -> np.ndarray:
    """Return the sum of the values in each subset, indexed by the subset."""
    sums = np.zeros(1)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums


def onward_costs(turns: np.ndarray, done: np.ndarray, never: float, stop: Callable[[], bool]) -> np.ndarray:
    """Return a table of the least cost from each state to the end.

    Its entry `[i, squeezed(left, i), j]` is for a route that is at i, came from j, and has the subset `left` unvisited.
    `turns[k, i, j]` is the cost of j → i → k, where the last k is the end, and j = i means that no target came before.
    A route goes to the end as soon as `done[left]`. `never` is the cost of what is impossible; the sum of two must fit
    the type of `turns`. If `stop` returns True, the entries that are not filled yet stay 0.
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
    """Fill the table for the subsets in range(first, last), given all smaller ones.

    The recurrence is cost(i, left, j) = min over k in left of turns[k, i, j] + cost(k, left - {k}, i).
    """
    size = len(table)
    end = size  # its index in `turns`
    for left in range(first, last):
        for i in range(size):
            if (left >> i) & 1:
                continue
            row = table[i, without(left, i)]
            for j in range(MOST_TARGETS):
                row[j] = turns[end, i, j] if done[left] else never
            if done[left]:
                continue
            for k in range(size):
                if (left >> k) & 1:
                    rest = table[k, without(left, k), i]
                    turn = turns[k, i]
                    for j in range(MOST_TARGETS):
                        row[j] = min(row[j], table.dtype.type(turn[j] + rest))
