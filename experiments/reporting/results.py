"""Where a run's raw results and tables are, and the paper's numbers. The analysis is in the results notebooks."""

from pathlib import Path

import pandas as pd

from experiments import ROOT
from experiments.cases import Case
from experiments.families import Family

COMMITTED = ROOT / "experiments" / "results"
CASE = list(Case._fields)
SETTING = ["gravity", "net_thrust", "budget"]


def published(table: str, keys: list[str]) -> pd.DataFrame:
    """Return a table of the paper, with `published_` before the name of each column that is no key."""
    quoted = pd.read_csv(ROOT / "experiments" / "published" / f"{table}.csv")
    return quoted.set_index(keys).add_prefix("published_").reset_index()


class Results:
    """A folder of raw results, and the folder of the tables made from them; by default, the committed ones."""

    def __init__(self, folder: str | Path | None = None, tables: str | Path | None = None) -> None:
        self.folder = Path(folder or COMMITTED)
        self.tables = Path(tables or ROOT / "tables")

    def read(self, experiment: str, file: str = "runs", family: Family | None = None) -> pd.DataFrame:
        """Return raw results: all rows of the file, or those of one family of instances."""
        rows = _read(self.folder / experiment / f"{file}.csv")
        return family.rows_of(rows) if family else rows

    def table(self, *names: str) -> pd.DataFrame:
        """Return the rows of these tables, as the results notebooks wrote them."""
        return pd.concat([_read(self.tables / f"{name}.csv") for name in names], ignore_index=True)

    def kop(self) -> pd.DataFrame:
        """Return the rows of Tables 1 and 2 that the paper has too."""
        return self.table("kop_per_axis", "kop_magnitude").dropna(subset="published_bnb")

    def random(self) -> pd.DataFrame:
        """Return the rows of both halves of Table 3."""
        return self.table("random_no_gravity", "random_gravity")


def _read(file: Path) -> pd.DataFrame:
    rows = pd.read_csv(file)
    return rows.astype({name: float for name in SETTING if name in rows})
