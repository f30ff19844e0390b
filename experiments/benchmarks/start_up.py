"""Start-up.

Whole commands with their imports, on Set 2 with a budget of 10 s, in wall time on two idle cores. They run in turn from
an empty cache of compiled code, so a first run includes the compilation that no command before it has done. A later run
is the median of five.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import dvop_lib as dv
from experiments.benchmarks import Measurement


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        problem, plan = Path(folder, "problem.json"), Path(folder, "plan.json")
        dv.write_problem(dv.instances.tsiligirides_set_2(10), problem)

        def seconds(*arguments: str | Path) -> float:
            began = time.monotonic()
            command, environment = [sys.executable, "-m", "dvop_lib", *arguments], {"NUMBA_CACHE_DIR": folder}
            subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
            return time.monotonic() - began

        def later(*arguments: str | Path) -> float:
            return statistics.median(seconds(*arguments) for _ in range(5))

        for method, most in ("exact", 28), ("lns", 60):
            first = seconds("solve", problem, "--method", method)
            yield Measurement("Command", f"`dvop solve --method {method}`", "First run", first, "s", at_most=most)
        for method in "fast", "exact":
            usual = later("solve", problem, "--method", method, "--out", plan)
            yield Measurement("Command", f"`dvop solve --method {method}`", "Later run", usual, "s", at_most=1.5)
        yield Measurement("Command", "`dvop verify`", "Later run", later("verify", plan), "s")
        yield Measurement("Command", "`dvop --help`", "Later run", later("--help"), "s")
