"""Proofs on two threads.

The proof of Set 3 at 40 s by `exact`, in wall time. It needs two idle cores.
"""

import time
from collections.abc import Iterator
from functools import partial

import dvop_lib as dv
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import larger


def measure() -> Iterator[Measurement]:
    dv.solve(larger("Set 1", 30), "exact")  # compiles
    plans, seconds = [], []
    for threads in 1, 2:
        began = time.monotonic()
        plans.append(dv.solve(larger("Set 3", 40), "exact", threads=threads))
        seconds.append(time.monotonic() - began)
    yield Measurement("Threads", "One", "Wall time", seconds[0], "s")
    row = partial(Measurement, "Threads", "Two")
    yield row("Wall time", seconds[1], "s")
    yield row("Speed-up", seconds[0] / seconds[1], "×", at_least=1.6)
    yield row("Equal plans", 1 + (plans[0].trajectory == plans[1].trajectory), "of 2", at_least=2)
