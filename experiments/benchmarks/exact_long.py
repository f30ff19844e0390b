"""The longest proofs.

`exact` on one thread, as above. For Set 64 at 25 s, each row gives what the progress line of that one run last said by
then. [Why the gap falls in steps](exact.md#the-longest-proof).
"""

import re
from collections.abc import Iterator
from functools import partial

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.solve import make_plan
from dvop_planner.exact import search as exact
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import larger, peak_gigabytes
from experiments.benchmarks.exact import proof

_MOST_SECONDS = 1_800


class RecordingWatch(StoppingCriterion):
    """Runs on CPU time, and keeps the reward and the bound that were shown last in each minute."""

    def __init__(self) -> None:
        super().__init__(_MOST_SECONDS)
        self.by_minute: dict[int, tuple[float, float]] = {}

    @property
    def seconds(self) -> float:
        return self.cpu_seconds

    def show(self, progress: str) -> None:
        if found := re.match(r"reward (\d+), at most (\d+)", progress):
            self.by_minute[1 + int(self.seconds // 60)] = float(found[1]), float(found[2])


def set_64() -> Iterator[Measurement]:
    problem, watch = larger("Set 64", 25), RecordingWatch()
    plan = make_plan(problem, "exact", 0, exact.search(problem, watch, 0), watch)
    if plan.status != "optimal":
        raise AssertionError(f"Set 64 at 25 s ended with a gap of {plan.gap}")
    yield Measurement("Larger instances", "Set 64 at 25 s", "Proved optimum", plan.reward)
    yield Measurement("Larger instances", "Set 64 at 25 s", "Time", plan.cpu_seconds, "s", at_most=600)
    for minute, (reward, bound) in watch.by_minute.items():
        if 60 * minute < plan.cpu_seconds:
            row = partial(Measurement, "Set 64 at 25 s", f"After {minute} min")
            yield row("Reward", reward)
            yield row("Upper bound", bound)
            yield row("Gap to the bound", 100 * (1 - reward / bound), "%")


def measure() -> Iterator[Measurement]:
    for name, budget, seconds in ("Set 1", 35, 60), ("Set 1", 40, 600), ("Set 3", 40, 120):
        yield from proof(f"{name} at {budget} s", larger(name, budget), at_most=seconds)
    yield from set_64()
    yield Measurement("Whole section", "All cases above", "Peak memory", peak_gigabytes(), "GB", at_most=4)
