"""The next proof.

Set 64 at 25 s is the smallest case on the paper's instances that `exact` does not prove. This is one run on one thread,
stopped after 30 CPU minutes. Each row gives what its progress line last said by then, and the gap is to that bound.
[What was tried on it](exact.md#the-next-proof).
"""

import re
from collections.abc import Iterator
from functools import partial

from dvop_lib.solve import make_plan
from dvop_lib.watch import Watch
from dvop_planner.exact import search as exact
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import larger, peak_gigabytes

MINUTES = (1, 2, 4, 8, 15, 30)


class RecordingWatch(Watch):
    """Runs on CPU time, and keeps the reward and the bound that were shown last before each of the minutes."""

    def __init__(self) -> None:
        super().__init__(60 * MINUTES[-1])
        self.shown: dict[int, tuple[float, float]] = {}

    @property
    def seconds(self) -> float:
        return self.cpu_seconds

    def show(self, progress: str) -> None:
        if found := re.match(r"reward (\d+), at most (\d+)", progress):
            still_to_come = [minutes for minutes in MINUTES if self.seconds <= 60 * minutes]
            self.shown |= dict.fromkeys(still_to_come, (float(found[1]), float(found[2])))


def measure() -> Iterator[Measurement]:
    problem, watch = larger("Set 64", 25), RecordingWatch()
    plan = make_plan(problem, "exact", 0, exact.search(problem, watch, 0), watch)
    watch.shown[MINUTES[-1]] = plan.reward, plan.reward_upper_bound or 0
    for minutes, (reward, bound) in sorted(watch.shown.items()):
        row = partial(Measurement, "Set 64 at 25 s", f"After {minutes} min")
        yield row("Reward", reward, at_least=744)
        yield row("Upper bound", bound)
        yield row("Gap to the bound", 100 * (1 - reward / bound), "%")
    yield row("Peak memory", peak_gigabytes(), "GB", at_most=4)
