"""Numbers as a person would say them."""

import math
from collections.abc import Callable


def rounded(number: float, direction: Callable[[float], int] = round) -> str:
    """Return the number to a tenth, or to two digits if it is under 1. A bound takes `math.floor` or `math.ceil`."""
    decimals = 1 - math.floor(math.log10(abs(number))) if 0 < abs(number) < 1 else 1
    scale = 10.0**decimals
    steps = direction(round(number * scale, 6))  # so that a rounding error adds no step
    return f"{steps / scale:.12g}"


def seconds(time: float, direction: Callable[[float], int] = round) -> str:
    return f"{rounded(time, direction)} s"


def metres(length: float) -> str:
    return f"{rounded(round(length, 2))} m"


def speed(metres_per_second: float) -> str:
    return f"{rounded(round(metres_per_second, 2))} m/s"
