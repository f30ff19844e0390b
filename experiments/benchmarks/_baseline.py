"""Time the same calls in today's library and in the first release's, which git supplies and a subprocess runs."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import platformdirs

import dvop_lib as dv
from dvop_lib.compiling import compiler_time

COMMIT = "38f7805"


class Timed(NamedTuple):
    """`cpu_seconds` is that of the whole call, with verification and without compilation."""

    plan: dv.Plan
    cpu_seconds: float


def today(function: str, problems: Sequence[dv.Problem], **options: Any) -> list[Timed]:
    """Call `dv.solve` or `dv.route` on each problem. A small problem goes first, to take the imports off the clock."""
    results = []
    for problem in dv.instances.random_ball(0, 15, size=4), *problems:
        began = time.process_time() - compiler_time.cpu
        plan = getattr(dv, function)(problem, **options)
        results.append(Timed(plan, time.process_time() - compiler_time.cpu - began))
    return results[1:]


def baseline(function: str, problems: Sequence[dv.Problem], **options: Any) -> list[Timed]:
    """As `today`, in the library of `COMMIT`, which knows no envelope."""
    with TemporaryDirectory() as name:
        files = [Path(name, f"{i}.json") for i in range(len(problems))]
        for problem, file in zip(problems, files, strict=True):
            dv.write_problem(problem, file)
        command = [sys.executable, "-P", __file__, function, json.dumps(options), *map(str, files)]
        printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(_library())})
        return list(map(Timed, map(dv.read_plan, files), json.loads(printed)))


def _library() -> Path:
    """Unpacked once, into the cache folder: numba would compile again for each new path."""
    from experiments import ROOT  # late, since the subprocess runs this file without the package
    from experiments.benchmarks import UnavailableError

    folder = platformdirs.user_cache_path("dvop", ensure_exists=True) / f"library-{COMMIT}"
    if not folder.exists():
        with TemporaryDirectory(dir=folder.parent) as name:
            archive, unpacked = Path(name, "library.zip"), Path(name, "library")
            try:
                subprocess.run(["git", "archive", "-o", archive, COMMIT, "dvop_lib"], cwd=ROOT, check=True)
            except (OSError, subprocess.CalledProcessError):
                raise UnavailableError(f"it needs git, and a clone that has commit {COMMIT}") from None
            shutil.unpack_archive(archive, unpacked)
            unpacked.rename(folder)
    return folder


def _replace_problems_by_plans(function: str, options: str, *files: str) -> None:
    if not Path(dv.__file__).is_relative_to(os.environ["PYTHONPATH"]):
        raise SystemExit(f"imported {dv.__file__}, not the library of {COMMIT}")
    results = today(function, [dv.read_problem(file) for file in files], **json.loads(options))
    for result, file in zip(results, files, strict=True):
        dv.write_plan(result.plan, file)
    print(json.dumps([result.cpu_seconds for result in results]))


if __name__ == "__main__":
    _replace_problems_by_plans(*sys.argv[1:])
