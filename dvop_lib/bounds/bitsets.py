"""Subsets of targets as integers, in which bit i stands for target i."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dvop_lib.compiling import inlined


def squeezed(subsets: Any, i: Any) -> Any:
    """With bit i squeezed out. A table for target i need not store that bit, which halves it."""
    return subsets >> (i + 1) << i | subsets & ((1 << i) - 1)


without = inlined(squeezed)  # for kernels


def subset_sums(values: Iterable[float]) -> np.ndarray:
    sums = np.zeros(1)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums
