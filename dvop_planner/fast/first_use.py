"""Halve the wait for the first solve: while this process compiles the cone program, another compiles the annealing.

Numba compiles one function at a time, so a thread would not help. The other process only fills the cache. If it fails,
the annealing is compiled here.
"""

import gc
import os
import subprocess
import sys
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import numpy as np
from numba.core import event

from dvop_lib.runtime.compiling import compiler_time
from dvop_lib.runtime.progress import ProgressLine
from dvop_planner.fast.annealing import anneal
from dvop_planner.fast.corners import instance_of, savings_of_skipping
from dvop_planner.fast.linked_route import route_through
from dvop_planner.fast.pool import SearchParameters, empty_pool, nothing_decided
from dvop_planner.fast.sampler import sampler_for
from dvop_planner.flight.sections import route_bounds
from dvop_planner.model.problem import Problem, Vehicle

_TINY = Problem([(1, 0, 0)], start=(0, 0, 0), vehicle=Vehicle(1, 1, 0))


@cache
def compile_side_by_side() -> None:
    """What is in the cache is only loaded."""
    with closing(_Helper()) as helper, compiler_time.running():
        with event.install_listener("numba:compile", helper):
            route_bounds(_TINY, [(0,)], cells=3)
        helper.wait()
        compile_annealing()  # loads it, or else compiles it here, where Ctrl-C reaches


def compile_annealing() -> None:
    instance = instance_of(_TINY)
    savings_of_skipping(instance, np.zeros(4, int), np.empty(0))
    route = route_through(instance, _TINY.rewards, ())
    pool = empty_pool(route, 1, nothing_decided())
    anneal(route, sampler_for(instance, 0), SearchParameters(1.0, 1.0, 0.0, 0.0, 1), pool, 1.0, 0.0, 1.0, 0)


class _Helper(event.Listener):
    """Starts the other process at the first compilation. It runs this file, and so never the user's script."""

    _process: subprocess.Popen | None = None

    def on_start(self, _: event.Event) -> None:
        is_python = Path(sys.executable or "").name.lower().startswith("python")  # and not a program that embeds it
        if self._process is None and is_python and anneal.stats.cache_path:  # type: ignore[attr-defined]
            same_modules = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
            null = subprocess.DEVNULL
            with suppress(OSError):
                command = [sys.executable, "-B", "-P", "-m", __name__]
                self._process = subprocess.Popen(command, env=same_modules, stdin=null, stdout=null, stderr=null)

    def on_end(self, _: event.Event) -> None:
        pass

    def wait(self) -> None:
        if self._process is not None:
            with closing(ProgressLine()) as line:
                line.show("compiling: the cone program is done, and the annealing nearly")
                self._process.wait()

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()


if __name__ == "__main__":
    gc.disable()  # the compiler makes millions of objects, and this process is short-lived
    compile_annealing()
    os._exit(0)  # without freeing them one by one
