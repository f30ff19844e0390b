"""Compare a rerun's raw results with the committed ones, in all but their CPU times. `make check` calls this."""

import argparse
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from tabulate import tabulate

from experiments import ROOT
from experiments.reporting.results import CASE, COMMITTED

# For each file of raw results, the columns that tell its rows apart. A file need not have them all.
KEYS = {
    "runs": [*CASE, "seed", "solver", "speed", "guess", "changed"],
    "summary": CASE,
    "curves": [*CASE, "seed", "improvement"],
    "gaps": [*CASE, "by", "value"],
    "errors": ["source", "plan", "available_thrust", "wind_speed", "seed"],
    "presets": ["envelope", "max_speed", "max_thrust_acceleration", "wind_speed", "seed"],
    "tracks": ["plan", "t"],
}
CPU_TIMES = ["cpu_seconds", "warm_seconds", "table_seconds", "refinement_start"]
SHOWN = 20  # mismatches


class Kind(NamedTuple):
    """Its columns are those whose names match the pattern. The first kind that matches counts."""

    name: str
    pattern: str
    tolerance: float
    unit: str = ""


KINDS = [
    Kind("nodes", "^(valid_)?nodes$|^open_", 0),
    Kind("gaps", "_gap|^(cut|mean|mean_defined|q1|median|q3)$", 0.001, "points"),
    Kind("rewards", "reward|optimum", 0),
    Kind("tracking errors", "^(rmse|miss|miss_xy)$", 0.001, "m"),
    Kind("all else", "", 0.001, "in its unit"),
]


class Compared(NamedTuple):
    """One column of one file."""

    experiment: str
    kind: Kind
    values: int
    mismatches: list[str]


def same_run(first: Path, second: Path) -> bool:
    """Tell whether two folders of an experiment's results share a job, so that one is no rerun of the other."""
    if not all((folder / "jobs.csv").exists() for folder in (first, second)):
        return False
    jobs, others = (pd.read_csv(folder / "jobs.csv")[["job", "started"]] for folder in (first, second))
    return not jobs.merge(others).empty


def keep_committed(run: Path, committed: Path = COMMITTED) -> None:
    """Copy the results that a run is about to replace into its folder, where `reference` finds them."""
    for folder in committed.glob("[!.]*"):
        if not same_run(folder, run / "results" / folder.name):
            kept = run / "committed" / folder.name
            shutil.copytree(folder, kept, ignore=shutil.ignore_patterns("plans"), dirs_exist_ok=True)


def reference(run: Path, committed: Path) -> Path | None:
    """Return the folder with which the run's results of an experiment are compared, or None if it only copied them."""
    for folder in committed, run / "committed" / committed.name:
        if folder.exists() and not same_run(folder, run / "results" / committed.name):
            return folder
    return None


def keyed_rows(file: Path) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows of a file without their CPU times, and the columns that tell them apart, which hold text."""
    if file.stem not in KEYS:
        raise LookupError(f"{file}: KEYS in experiments/workflow/check.py does not say how to pair this file's rows")
    rows = pd.read_csv(file)
    if file.stem == "curves":
        rows["improvement"] = rows.groupby([*CASE, "seed"]).cumcount()
    if "plan" in rows:
        rows = rows[rows.plan.str.startswith("simulated")].copy()  # a real flight is the user's own
    keys = [key for key in KEYS[file.stem] if key in rows]
    rows[keys] = rows[keys].map(_text)
    return rows.drop(columns=CPU_TIMES, errors="ignore"), keys


def compare_file(fresh: Path, stored: Path, reduced: bool) -> Iterator[Compared]:
    """Rows are paired by their case and seed. Only a reduced grid may lack some."""
    experiment = stored.parent.name
    ours, _ = keyed_rows(fresh)
    theirs, keys = keyed_rows(stored)
    ours = ours.reindex(columns=theirs.columns).fillna(dict.fromkeys(keys, ""))
    rows = ours.merge(theirs, "left" if reduced else "outer", keys, suffixes=("", " committed"), indicator="side")
    stopped = rows.filter(regex="^finished").eq(False).any(axis=1)  # how far such a search got is a matter of time
    rows = rows[~stopped]

    def place(row: int) -> str:
        return f"{experiment}/{stored.name} ({' '.join(filter(None, rows.loc[row, keys]))})"

    alone = {"left_only": "the committed results lack this row", "right_only": "the rerun lacks this row"}
    unpaired = [f"{place(row)}: {alone[side]}" for row, side in rows.side.items() if side in alone]
    yield Compared(experiment, KINDS[-1], len(unpaired), unpaired)

    pairs = rows[rows.side == "both"]
    for column in theirs.columns.drop(keys):
        kind = next(kind for kind in KINDS if re.search(kind.pattern, column))
        new = pairs[column]
        old = pairs[f"{column} committed"]
        agree = (new.map(_text) == old.map(_text)) | ((_number(new) - _number(old)).abs() <= kind.tolerance)
        mismatches = [f"{place(row)}: {column} is {new[row]}, committed {old[row]}" for row in pairs.index[~agree]]
        yield Compared(experiment, kind, int((new.notna() | old.notna()).sum()), mismatches)


def check(run: Path, committed: Path = COMMITTED) -> bool | None:
    """Print the comparison, and return whether the run agrees; None if it has nothing to compare."""
    print(f"{run}:")
    last_table = run / "tables" / "provenance.csv"
    if not last_table.exists():
        print("There is no finished run here.\n")
        return False
    reduced = "note" in pd.read_csv(last_table)

    compared: list[Compared] = []
    copied = []
    for experiment in sorted(committed.glob("[!.]*")):
        if (folder := reference(run, experiment)) is None:
            copied.append(experiment.name)
            continue
        for stored in sorted(set(folder.glob("*.csv")) - {folder / "jobs.csv"}):
            fresh = run / "results" / experiment.name / stored.name
            if fresh.exists():
                compared += compare_file(fresh, stored, reduced)
            else:
                compared.append(Compared(experiment.name, KINDS[-1], 1, [f"{fresh}: the rerun lacks this file"]))

    if copied:
        print(f"Not rerun, but copied from the committed results: {', '.join(copied)}.")
    values = sum(column.values for column in compared)
    if not values:
        return None
    mismatches = [line for column in compared for line in column.mismatches]
    print(_counts(compared), *mismatches[:SHOWN], sep="\n")
    print(f"{len(mismatches):,} of {values:,} values differ from the committed ones.\n")
    return not mismatches


def _counts(compared: list[Compared]) -> str:
    """Tabulate how many values of each kind were compared in each experiment, and how many differ."""
    rows = [["tolerance", *(f"{kind.tolerance:g} {kind.unit}" for kind in KINDS), ""]]
    for experiment in dict.fromkeys(column.experiment for column in compared):
        columns = [column for column in compared if column.experiment == experiment]
        counts = [sum(column.values for column in columns if column.kind == kind) for kind in KINDS]
        rows.append([experiment, *map(str, counts), str(sum(len(column.mismatches) for column in columns))])
    return tabulate(rows, ["values compared", *(kind.name for kind in KINDS), "differ"], stralign="right")


def _number(values: pd.Series) -> pd.Series:
    return pd.to_numeric(values, errors="coerce").astype(float)


def _text(value: object) -> str:
    """Return a value as text. 10 and 10.0 give the same, since a column's other rows decide its type."""
    if pd.isna(value):
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", type=Path, metavar="FOLDER", help="by default runs/quick and runs/full")
    usual = [ROOT / "runs" / name for name in ("quick", "full") if (ROOT / "runs" / name).exists()]
    outcomes = [check(run) for run in parser.parse_args(arguments).runs or usual]
    if False in outcomes:
        sys.exit("FAILED: a run is missing or unfinished, or differs from the committed results.")
    if True not in outcomes:
        sys.exit("FAILED: there is no rerun to compare. Make one with `make quick` or `make all`.")
    print("PASSED: the rerun agrees with the committed results.")


if __name__ == "__main__":
    main()
