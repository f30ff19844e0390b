"""Users' text in messages, tables and pictures."""

import logging
import unicodedata
from collections.abc import Iterable, Mapping

from dvop_lib.model.problem import Problem

_LONGEST = 60
_MOST_LISTED = 12
_REORDERING = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\u2028\u2029\ufffe\uffff")


def printable(text: str) -> str:
    """The text on one line, with escapes in place of the characters that would steer a terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") or c in _REORDERING else c for c in text)


def shortened(text: str, longest: int = _LONGEST) -> str:
    return printable(text if len(text) <= longest else text[: longest - 3] + "...")


def quoted(text: str) -> str:
    return f"'{shortened(text)}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(phrases: Iterable[str], noun: str = "item") -> str:
    """Such as "a, b and c". The rest of a long list is counted."""
    shown = list(phrases)
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED - 1 :] = [counted(len(shown) - _MOST_LISTED + 1, f"more {noun}")]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def tallied(counts: Mapping[str, int]) -> list[str]:
    return [counted(count, noun) for noun, count in sorted(counts.items()) if count]


def target_name(problem: Problem, target: int, longest: int = _LONGEST) -> str:
    """Its name, or else its 0-based index."""
    return shortened(problem.names[target] if problem.names else "", longest) or f"target {target}"


def warn(message: str) -> None:
    logging.getLogger("dvop").warning("dvop: %s", printable(message))
