"""The longest proofs, on one thread and in the conditions of [exact](#exact). Set 64 gets 60 CPU seconds."""

from collections.abc import Iterator

from dvop_lib.search import exact
from dvop_lib.solve import make_plan
from dvop_lib.watch import Watch
from experiments.benchmarks import Measurement
from experiments.benchmarks._baseline import baseline
from experiments.benchmarks._cases import larger, peak_gigabytes
from experiments.benchmarks.exact import proof


class CpuWatch(Watch):
    @property
    def seconds(self) -> float:
        return self.cpu_seconds


def measure() -> Iterator[Measurement]:
    yield (now := proof("Set 1 at 35 s", larger("Set 1", 35), at_most=60))
    for name in "Set 1", "Set 3":
        yield proof(f"{name} at 40 s", larger(name, 40), at_most=600)
    problem, watch = larger("Set 64", 25), CpuWatch(60)
    plan = make_plan(problem, "exact", 0, exact.search(problem, watch, 0), watch)
    found = f"Set 64 at 25 s: {plan.reward:g} found and at most {plan.reward_upper_bound:g}, a gap of"
    yield Measurement(found, 100 * (plan.gap or 0), "%")
    yield Measurement("peak memory", peak_gigabytes(), "GB", at_most=4)
    [then] = baseline("solve", [larger("Set 1", 35)], method="exact")
    yield Measurement("Set 1 at 35 s: the first release takes", then.cpu_seconds / now.value, "×", at_least=4)
