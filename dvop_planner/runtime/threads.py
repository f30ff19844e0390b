"""Share independent pieces of work between threads. A result never depends on the thread that computes it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

Piece = TypeVar("Piece")
Value = TypeVar("Value")

_CACHE_LINE = 128  # bytes, at most


class _Team(NamedTuple):
    size: int  # with the calling thread
    others: ThreadPoolExecutor


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let `side_by_side` use `count` threads within this block. The caller is one; the others start when needed."""
    with ThreadPoolExecutor(max(count - 1, 1)) as others:
        token = _team.set(_Team(count, others))
        try:
            yield
        finally:
            _team.reset(token)


def thread_count() -> int:
    """Return the number of threads that `side_by_side` would use here."""
    team = _team.get()
    return team.size if team else 1


def side_by_side(work: Callable[[Piece], Value], pieces: Iterable[Piece]) -> list[Value]:
    """Call `work` on each piece, and return its results in order. A thread that is free takes the next piece.

    A call of this function from within `work` uses only its own thread. After an error, no further piece is begun.
    """
    waiting = deque(enumerate(pieces))
    team = _team.get()
    if team is None or min(team.size, len(waiting)) <= 1:
        return [work(piece) for _, piece in waiting]
    results: dict[int, Value] = {}

    def take_pieces() -> None:
        try:
            while (taken := _next_of(waiting)) is not None:
                number, piece = taken
                results[number] = work(piece)
        finally:
            waiting.clear()

    token = _team.set(None)
    try:
        helpers = [team.others.submit(take_pieces) for _ in range(min(team.size, len(waiting)) - 1)]
        take_pieces()
        for helper in helpers:
            helper.result()
    finally:
        _team.reset(token)
    return [results[number] for number in range(len(results))]


def _next_of(waiting: deque[Piece]) -> Piece | None:
    with suppress(IndexError):  # testing its length first would race with the other threads
        return waiting.popleft()
    return None


def in_slices(work: Callable[[slice], Value], size: int, least: int = 1) -> list[Value]:
    """Call `work` side by side on consecutive slices of range(size), each of `least` items or more.

    The slices shrink towards the end, so that there are few and yet the threads finish together.
    """
    threads = thread_count()
    cuts = [0]
    while threads > 1 and (left := size - cuts[-1]) >= 2 * least:
        cuts.append(cuts[-1] + max(left // (threads + 1), least))
    return side_by_side(work, [slice(*ends) for ends in pairwise([*cuts, size])])


def isolated(array: np.ndarray) -> np.ndarray:
    """Copy a flat array to cache lines of its own, so that a thread which keeps writing to it slows no other."""
    margin = _CACHE_LINE // array.itemsize + 1
    copy = np.empty(len(array) + 2 * margin, array.dtype)[margin:-margin]
    copy[:] = array
    return copy
