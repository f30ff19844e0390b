"""Whole commands with their imports, from an empty compile cache, on Set 2 with a budget of 10 s."""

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
            yield Measurement(
                f"first `solve` by {method}", seconds("solve", problem, "--method", method), "s", at_most=90
            )
        for method in "fast", "exact":
            later = seconds("solve", problem, "--method", method, "--out", plan)
            yield Measurement(f"a later `solve` by {method}", later, "s", at_most=2)
        yield Measurement("`verify`", seconds("verify", plan), "s")
        yield Measurement("`--help`", seconds("--help"), "s")
