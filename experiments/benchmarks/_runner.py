"""Run benchmarks, each in a fresh process, store their figures and rewrite docs/benchmarks.md."""

import argparse
import importlib
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from dvop_planner.files.disk import write_text
from experiments import ROOT
from experiments.benchmarks import Measurement, UnavailableError
from experiments.benchmarks._page import NAMES, amount, misses, page
from experiments.workflow.provenance import commit, processor

RESULTS = Path(__file__).parent / "results"
PAGE = ROOT / "docs" / "benchmarks.md"


def run(name: str) -> list[Measurement]:
    rows = []
    for row in importlib.import_module(f"{__package__}.{name}").measure():
        print(f"{row.table}; {row.case}; {row.quantity}: {amount(row.value, row.unit)}", flush=True)
        rows.append(row)
    return rows


def write_page() -> None:
    # Another command may store its figures meanwhile, so go on until the page agrees with what is stored.
    while True:
        write_text(PAGE, text := page(RESULTS))
        if page(RESULTS) == text:
            return


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    missed, origin = False, {"processor": processor(), "commit": commit()}
    for name in names:
        print(name, flush=True)
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                figures = pd.DataFrame(pool.submit(run, name).result())
        except UnavailableError as reason:
            print(f"skipped: {reason}")
            continue
        write_text(RESULTS / f"{name}.csv", figures.assign(**origin).to_csv(index=False))
        if draw := getattr(importlib.import_module(f"{__package__}.{name}"), "draw", None):
            draw(figures, PAGE.with_name(f"{name}.png"))
        for line in misses(figures):
            print(f"missed: {line}")
            missed = True
    write_page()
    return int(missed)
