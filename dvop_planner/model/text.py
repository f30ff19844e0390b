"""Users' text in messages, tables and pictures."""

import logging
from collections.abc import Iterable, Mapping

from dvop_lib.model.errors import InputError
from dvop_planner.model.escapes import LONGEST, printable, shortened
from dvop_planner.model.problem import Problem

UNIT_SYMBOLS = {"metres": "m", "seconds": "s"}  # by the quantity of a per-target column

_MOST_LISTED = 12


def quoted(text: str) -> str:
    return f"'{shortened(text)}'"


def counted(count: int, noun: str) -> str:
    """Return a phrase such as "1 target" or "2 targets"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def listed(phrases: Iterable[str], noun: str = "item", conjunction: str = "and") -> str:
    """Join the phrases as in "a, b and c". A long list ends with a count of the rest."""
    shown = list(phrases)
    if len(shown) > _MOST_LISTED:
        kept = _MOST_LISTED - 1
        shown[kept:] = [counted(len(shown) - kept, f"more {noun}")]
    all_but_last = ", ".join(shown[:-1])
    return f" {conjunction} ".join(part for part in [all_but_last, *shown[-1:]] if part)


def tallied(counts: Mapping[str, int]) -> list[str]:
    """Return a phrase such as "2 polygons" for each noun that occurs, in alphabetical order."""
    return [counted(count, noun) for noun, count in sorted(counts.items()) if count]


def target_name(problem: Problem, target: int, longest: int = LONGEST) -> str:
    """Return the target's name or, if it has none, a name made of its 0-based index."""
    name = problem.names[target] if problem.names else ""
    return shortened(name, longest) if name else f"target {target}"


def missing_library(name: str, use: str) -> InputError:
    return InputError(f"{use} needs an optional library: pip install {name}, or in dvop's folder pip install '.[maps]'")


def warn(message: str) -> None:
    logging.getLogger("dvop").warning("dvop: %s", printable(message))
