"""Run benchmarks, each in a fresh process, store their figures and rewrite docs/benchmarks.md."""

import argparse
import importlib
import multiprocessing
import os
import pkgutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from dvop_lib.files.disk import write_text
from experiments import ROOT
from experiments.benchmarks import Measurement, UnavailableError
from experiments.workflow.provenance import processor

HERE = Path(__file__).parent
NAMES = [module.name for module in pkgutil.iter_modules([str(HERE)]) if not module.name.startswith("_")]
INTRODUCTION = """# Benchmarks

`make benchmark` measures again and rewrites this page; `make benchmark ONLY=bnb` does one section. Most sections need
[third-party files](developing.md#third-party-files). Without those they stop at the first row that needs one, and keep
their stored figures. Times are CPU seconds on one core, without compilation. No solver is told
an answer. PDB is the paper's name for the share of the optimum that a heuristic misses.
"""


def target(row: Measurement) -> str:
    limits = [(sign, limit) for sign, limit in (("≥", row.at_least), ("≤", row.at_most)) if pd.notna(limit)]
    return ", ".join(f"{sign} {limit:g}" for sign, limit in limits)


def met(row: Measurement) -> bool:
    return (pd.isna(row.at_least) or row.value >= row.at_least) and (pd.isna(row.at_most) or row.value <= row.at_most)  # type: ignore[operator]


def line(row: Measurement) -> str:
    verdict = "" if not target(row) else "met" if met(row) else "**missed**"
    return f"| {row.quantity} | {row.value:.4g} {row.unit} | {target(row)} | {verdict} |"


def run(name: str) -> list[Measurement]:
    rows = []
    for row in importlib.import_module(f"{__package__}.{name}").measure():
        print(line(row), flush=True)
        rows.append(row)
    return rows


def section(name: str) -> str:
    table = pd.read_csv(HERE / "results" / f"{name}.csv").fillna({"unit": ""})
    rows = [line(Measurement(*row)) for row in table[list(Measurement._fields)].itertuples(index=False)]
    method = importlib.import_module(f"{__package__}.{name}").__doc__ or ""
    heading = [f"## {name}", "", f"{method.strip()}\nProcessor: {table.processor[0]}.", ""]
    return "\n".join([*heading, "| Quantity | Measured | Target | |", "|---|--:|--:|---|", *rows, ""])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    missed = False
    for name in names:
        print(name, flush=True)
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                rows = pool.submit(run, name).result()
        except UnavailableError as reason:
            print(f"skipped: {reason}")
            continue
        missed |= not all(map(met, rows))
        write_text(
            HERE / "results" / f"{name}.csv", pd.DataFrame(rows).assign(processor=processor()).to_csv(index=False)
        )
    sections = [section(name) for name in NAMES if (HERE / "results" / f"{name}.csv").exists()]
    write_text(ROOT / "docs" / "benchmarks.md", "\n".join([INTRODUCTION, *sections]))
    return int(missed)
