"""Share independent pieces of work between threads. Who does a piece never changes its result."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")


class _Team(NamedTuple):
    size: int  # with the calling thread
    others: ThreadPoolExecutor


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let `in_slices` use `count` threads within this block. The caller is one, and the others start when needed."""
    with ThreadPoolExecutor(max(count - 1, 1)) as others:
        token = _team.set(_Team(count, others))
        try:
            yield
        finally:
            _team.reset(token)


def in_slices(work: Callable[[slice], Value], size: int, least: int = 1) -> list[Value]:
    """Call `work` on consecutive slices of range(size), and return its results in order.

    Each thread gets one slice, but no more threads are used than can have `least` items each.
    """
    team = _team.get()
    count = min(team.size, size // least) if team else 1
    if team is None or count <= 1:
        return [work(slice(0, size))]
    first, *rest = (slice(size * i // count, size * (i + 1) // count) for i in range(count))
    futures = [team.others.submit(work, part) for part in rest]
    return [work(first), *(future.result() for future in futures)]
