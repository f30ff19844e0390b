"""Arrays of records with named fields, for compiled code, and hashes with which to look a record up."""

from typing import Any

import numpy as np

from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined

Record = Any  # one element of such an array, whose fields are its attributes
VECTOR = (np.float64, 3)  # the type of a field that holds x, y and z


def record(**fields: Any) -> np.dtype:
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


@inlined
def load(field: np.ndarray) -> Vector:
    return field[0], field[1], field[2]


@inlined
def store(field: np.ndarray, value: Vector) -> None:
    field[0], field[1], field[2] = value


@inlined
def scrambled(word: np.uint64) -> np.uint64:
    """The output function of the random number generator SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def hashed_with(key: np.uint64, vector: Vector) -> np.uint64:
    """Mix the bits of a vector into a hash."""
    for component in vector:
        key = scrambled(key ^ np.float64(component).view(np.uint64))
    return key


@inlined
def slot(key: np.uint64, table: np.ndarray) -> np.int64:
    """Return the index of a hash in a table whose length is a power of two."""
    return np.int64(key) & (len(table) - 1)
