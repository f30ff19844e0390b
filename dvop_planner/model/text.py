"""Users' text in messages, tables and pictures."""

import logging
import unicodedata
from collections.abc import Iterable, Mapping

from dvop_lib.model.errors import InputError
from dvop_planner.model.problem import Problem

UNIT_SYMBOLS = {"metres": "m", "seconds": "s"}  # by the quantity of a per-target column

_LONGEST = 60
_MOST_LISTED = 12
# These characters change the direction of text, break its line, or are not valid in it.
_DISRUPTIVE = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\u2028\u2029\ufffe\uffff")


def printable(text: str) -> str:
    """Return the text on one line, with escapes in place of the characters that would steer a terminal."""
    if text.isprintable():
        return text
    return "".join(_escaped_if_unsafe(character) for character in text)


def _escaped_if_unsafe(character: str) -> str:
    is_control_or_surrogate = unicodedata.category(character) in ("Cc", "Cs")
    if is_control_or_surrogate or character in _DISRUPTIVE:
        return ascii(character).strip("'")
    return character


def shortened(text: str, longest: int = _LONGEST) -> str:
    return printable(text if len(text) <= longest else text[: longest - 3] + "...")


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


def target_name(problem: Problem, target: int, longest: int = _LONGEST) -> str:
    """Return the target's name or, if it has none, a name made of its 0-based index."""
    name = problem.names[target] if problem.names else ""
    return shortened(name, longest) if name else f"target {target}"


def missing_library(name: str, use: str) -> InputError:
    return InputError(f"{use} needs an optional library: pip install {name}, or in dvop's folder pip install '.[maps]'")


def warn(message: str) -> None:
    logging.getLogger("dvop").warning("dvop: %s", printable(message))
