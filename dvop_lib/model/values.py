"""Turn what a user gives into checked numbers and vectors."""

import math
import reprlib
from collections.abc import Callable, Mapping, Set, Sized
from numbers import Integral, Real
from typing import Any

import numpy as np

from dvop_lib.model.errors import InputError

Vector = tuple[float, float, float]
LARGEST = 1e9  # beyond it, a double no longer resolves the micrometre to which targets are hit


def number(name: str, value: Any, largest: float = LARGEST) -> float:
    if type(value) is float and abs(value) <= largest:  # the usual case, which needs none of the slow tests below
        return value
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
    if type(value) is bool:
        return value
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
    return bool(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {reprlib.repr(value)}")
    return str(value)


def items(name: str, value: Any) -> list[Any]:
    """Return the entries of any ordered collection: a list, an array, or the rows of a data frame."""
    if isinstance(value, list | tuple):
        return list(value)
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if not isinstance(value, str | bytes | Mapping | Set):
        try:
            return list(value)
        except TypeError:
            pass
    raise InputError(f"{name} must be a list, not {reprlib.repr(value)}")


def vector(name: str, value: Any, largest: float = LARGEST) -> Vector:
    """Take two or three numbers. Two mean that z is 0."""
    parts = items(name, value)
    if len(parts) not in (2, 3):
        raise InputError(f"{name} must have two or three numbers, not {len(parts)}")
    x = number(f"{name}[0]", parts[0], largest)
    y = number(f"{name}[1]", parts[1], largest)
    z = number(f"{name}[2]", parts[2], largest) if len(parts) == 3 else 0.0
    return x, y, z


def one_per_target(name: str, value: Any, target_count: int, check: Callable[[str, Any], Any]) -> tuple[Any, ...]:
    """Take a list with an entry for each target, and pass each entry through `check`."""
    entries = items(name, value)
    check_length(name, entries, target_count)
    return tuple(check(f"{name}[{i}]", entry) for i, entry in enumerate(entries))


def check_length(name: str, entries: Sized, target_count: int) -> None:
    if len(entries) != target_count:
        raise InputError(f"{name} has {len(entries)} entries, but targets has {target_count}")
