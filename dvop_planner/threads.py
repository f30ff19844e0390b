"""Share independent pieces of work between threads. Who does a piece never changes its result."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Value = TypeVar("Value")

_team: ContextVar[tuple[int, ThreadPoolExecutor] | None] = ContextVar("team", default=None)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Within this block, `in_slices` uses that many. The others start when there is work for them."""
    with ThreadPoolExecutor(max(count - 1, 1)) as others:
        token = _team.set((count, others))
        try:
            yield
        finally:
            _team.reset(token)


def in_slices(work: Callable[[slice], Value], size: int, least: int = 1) -> list[Value]:
    """The results for consecutive slices of range(size), one for each thread but none shorter than `least`."""
    team = _team.get()
    if team is None or (count := min(team[0], size // least)) <= 1:
        return [work(slice(0, size))]
    mine, *rest = (slice(size * i // count, size * (i + 1) // count) for i in range(count))
    futures = [team[1].submit(work, part) for part in rest]
    return [work(mine), *(future.result() for future in futures)]
