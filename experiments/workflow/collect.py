"""Join the folders of an experiment's jobs: tables of one name are stacked, and plans are verified and copied."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from dvop_planner.files.plans import read_plan, write_plan


def collect(jobs: list[Path], output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".draft-", dir=output.parent) as scratch:
        draft = Path(scratch, "output")
        draft.mkdir()
        tables = [file for job in jobs for file in job.glob("*.csv")]
        for name in {file.name for file in tables}:
            parts = [pd.read_csv(file, dtype=str, keep_default_na=False) for file in tables if file.name == name]
            pd.concat(parts).to_csv(draft / name, index=False)
        plans = [file for job in jobs for file in job.glob("plans/*.json")]
        for file in plans:
            (draft / "plans").mkdir(exist_ok=True)
            write_plan(read_plan(file), draft / "plans" / file.name)
        draft.replace(output)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="+", type=Path)
    parser.add_argument("--output", type=Path, required=True)
    collect(**vars(parser.parse_args()))
