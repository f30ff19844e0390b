"""Turn what a user gives into checked numbers and vectors."""

import math
import reprlib
from collections.abc import Mapping, Set
from numbers import Integral, Real
from typing import Any

import numpy as np

from dvop_lib.model.errors import InputError

Vector = tuple[float, float, float]
LARGEST = 1e9  # beyond it, a double no longer resolves the micrometre to which targets are hit


def number(name: str, value: Any, largest: float = LARGEST) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}")
    if value != value or abs(value) == math.inf:
        raise InputError(f"{name} must be finite, not {value}")
    if largest < abs(value):  # type: ignore[operator]
        raise InputError(f"{name} must be at most {largest:g} in size")
    return float(value)


def positive(name: str, value: Any) -> float:
    if (checked := number(name, value)) <= 0:
        raise InputError(f"{name} must be positive, not {checked:g}")
    if checked < 1 / LARGEST:
        raise InputError(f"{name} must be at least {1 / LARGEST:g}, not {checked:g}")
    return checked


def non_negative(name: str, value: Any, largest: float = LARGEST) -> float:
    if (checked := number(name, value, largest)) < 0:
        raise InputError(f"{name} must not be negative, but is {checked:g}")
    return checked


def boolean(name: str, value: Any) -> bool:
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
    return bool(value)


def items(name: str, value: Any) -> list[Any]:
    """The entries of any ordered collection: a list, an array, or the rows of a data frame."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if not isinstance(value, str | bytes | Mapping | Set):
        try:
            return list(value)
        except TypeError:
            pass
    raise InputError(f"{name} must be a list, not {reprlib.repr(value)}")


def vector(name: str, value: Any, largest: float = LARGEST) -> Vector:
    """Two or three numbers; two mean z = 0."""
    parts = items(name, value)
    if len(parts) not in (2, 3):
        raise InputError(f"{name} must have two or three numbers, not {len(parts)}")
    x, y, z = (number(f"{name}[{axis}]", part, largest) for axis, part in enumerate([*parts, 0.0][:3]))
    return x, y, z
