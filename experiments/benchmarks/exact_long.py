"""The longest proofs.

`exact` on one thread, as above.
"""

from collections.abc import Iterator

from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import larger, peak_gigabytes
from experiments.benchmarks.exact import proof


def measure() -> Iterator[Measurement]:
    for name, budget, seconds in ("Set 1", 35, 60), ("Set 1", 40, 600), ("Set 3", 40, 600):
        yield from proof(f"{name} at {budget} s", larger(name, budget), at_most=seconds)
    yield Measurement("Whole section", "All cases above", "Peak memory", peak_gigabytes(), "GB", at_most=4)
