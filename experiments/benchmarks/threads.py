"""The proof of Set 3 at 40 s by `exact` on one thread and on two, in wall time. It needs two idle cores."""

import time
from collections.abc import Iterator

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
    yield Measurement("one thread", seconds[0], "s")
    yield Measurement("two threads are faster by", seconds[0] / seconds[1], "×", at_least=1.6)
    yield Measurement("equal plans", 1 + (plans[0].trajectory == plans[1].trajectory), "of 2", at_least=2)
