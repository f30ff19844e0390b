"""The longest proofs.

`exact` on one thread, as above. On Set 64 it is stopped after 60 CPU seconds, with the best plan so far and an upper
bound on the reward.
"""

from collections.abc import Iterator
from functools import partial

from dvop_lib.solve import make_plan
from dvop_lib.watch import Watch
from dvop_planner.exact import search as exact
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import larger, peak_gigabytes
from experiments.benchmarks.exact import proof


class CpuWatch(Watch):
    @property
    def seconds(self) -> float:
        return self.cpu_seconds


def measure() -> Iterator[Measurement]:
    for name, budget, seconds in ("Set 1", 35, 60), ("Set 1", 40, 600), ("Set 3", 40, 600):
        yield from proof(f"{name} at {budget} s", larger(name, budget), at_most=seconds)
    problem, watch = larger("Set 64", 25), CpuWatch(60)
    plan = make_plan(problem, "exact", 0, exact.search(problem, watch, 0), watch)
    row = partial(Measurement, "Stopped early", "Set 64 at 25 s")
    yield row("Reward", plan.reward)
    yield row("Upper bound", plan.reward_upper_bound or 0)
    yield row("Gap to the bound", 100 * (plan.gap or 0), "%")
    yield row("Peak memory, all four cases", peak_gigabytes(), "GB", at_most=4)
