"""Start-up.

Whole commands with their imports, on Set 2 with a budget of 10 s. They run in turn from an empty cache of compiled
code, so a first run includes the compilation that no command before it has done.
"""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import dvop_lib as dv
from experiments.benchmarks import Measurement


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        problem, plan = Path(folder, "problem.json"), Path(folder, "plan.json")
        dv.write_problem(dv.instances.tsiligirides_set_2(10), problem)

        def seconds(*arguments: str | Path) -> float:
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command, environment = [sys.executable, "-m", "dvop_lib", *arguments], {"NUMBA_CACHE_DIR": folder}
            subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

        for method in "exact", "lns":
            first = seconds("solve", problem, "--method", method)
            yield Measurement("Command", f"`dvop solve --method {method}`", "First run", first, "s", at_most=90)
        for method in "fast", "exact":
            later = seconds("solve", problem, "--method", method, "--out", plan)
            yield Measurement("Command", f"`dvop solve --method {method}`", "Later run", later, "s", at_most=2)
        yield Measurement("Command", "`dvop verify`", "Later run", seconds("verify", plan), "s")
        yield Measurement("Command", "`dvop --help`", "Later run", seconds("--help"), "s")
