"""When a search must stop: at its time limit, or at Ctrl-C."""

import logging
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from dvop_lib.runtime.compiling import compiler_time
from dvop_lib.runtime.progress import ProgressLine

_QUIET_SECONDS = 2.0


class StoppingCriterion:
    """Tells a search when to stop, and shows its progress. Searches ask `expired` between short compiled steps.

    Its clocks start when it is made, and stand still during compilation.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.time_limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self._wall_start = time.monotonic() - compiler_time.wall
        self._cpu_start = time.process_time() - compiler_time.cpu
        self._line = ProgressLine()

    @property
    def seconds(self) -> float:
        return time.monotonic() - compiler_time.wall - self._wall_start

    @property
    def cpu_seconds(self) -> float:
        return time.process_time() - compiler_time.cpu - self._cpu_start

    @property
    def expired(self) -> bool:
        return self.interrupted or self.seconds >= self.time_limit

    def show(self, progress: str) -> None:
        """Replace the progress line, which appears on a terminal only, and only when the search is long."""
        if self.seconds > _QUIET_SECONDS:
            self._line.show(f"{self.seconds:.0f} s: {progress}")

    def close(self) -> None:
        self._line.close()

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Within this block a first Ctrl-C only makes `expired` true, and a second one raises as usual."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or usual is not signal.default_int_handler:
            yield
            return

        def expire(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, expire)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
        if self.interrupted:
            logging.getLogger("dvop").warning("dvop: interrupted; keeping the best plan so far")


Watch = StoppingCriterion  # its released name
