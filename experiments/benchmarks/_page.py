"""Turn the stored figures into docs/benchmarks.md. A benchmark's docstring is its section's title and method."""

import importlib
from decimal import Decimal
from pathlib import Path

import pandas as pd
from tabulate import tabulate

NAMES = (
    "fast",
    "anytime",
    "exact",
    "exact_long",
    "threads",
    "jobs",
    "sorties",
    "lns",
    "bnb",
    "exhaustive",
    "flight",
    "files",
    "start_up",
)
INTRODUCTION = """# Benchmarks

Speed, memory and quality of our solvers, then of the paper's, then of the flight times and the commands' start-up.
`make benchmark` measures them and rewrites this page. Most sections need
[third-party files](developing.md#third-party-files), and keep their stored figures without them.

Times are CPU seconds on one core, without compilation, unless a section says otherwise. Peak memory is that of the
section's process up to that case. No solver is told an answer. A gap is the share of the optimal or best known reward
that a plan misses. Values marked *quoted* were not measured here; the paper's times are from an Intel i7-13700KF.

| Cases | What they are |
|---|---|
| KOP | The kinematic orienteering problem on Tsiligirides' Set 2. The paper's Tables 1 and 2 have 14 cases: seven budgets under two kinds of limit. Three conventions for the start and end velocities make 42. |
| Random | Three instances of 15 targets under the eight vehicles and seven budgets of the paper's Table 3: 168 cases. The paper's own instances are different ones. |
| Set 1, Set 3, Set 64 | Tsiligirides' and Chao's instances, with 30 to 62 targets, flown from rest to rest at up to 3 m/s, with a thrust of 1.5 m/s² and no gravity. "At 10 s" gives the budget. |
| Ball | Random targets in a ball, with rewards of 1 to 10, at up to 9 m/s, with a thrust of 15 m/s² and gravity. |
| Field | Random targets in a box 30 m high, with rewards of 1 to 10, under an autopilot's preset limits. A field of 15 is 60 or 300 m wide and flown under `px4`, `ardupilot` or `mrs`. |

The optima of the KOP and random cases are the independent ones in `tests/data/`.
"""  # noqa: E501
LIMITS = """## Limits missed

The benchmarks set regression limits on {count} of these figures, and `make benchmark` fails if it measures one outside
its limit. {verdict}
"""


def amount(value: float, unit: str) -> str:
    """Whole numbers in full, others to three significant digits."""
    number = f"{value:.0f}" if float(value).is_integer() else f"{value:#.3g}"
    return f"{Decimal(number):,f} {unit}".strip()


def misses(figures: pd.DataFrame) -> list[str]:
    """The figures outside their limits, in words. A value that is not a number is outside any limit."""
    lines = []
    for row in figures.to_dict("records"):
        for name, sign in ("at_least", 1), ("at_most", -1):
            if pd.notna(limit := row[name]) and not sign * row["value"] >= sign * limit:
                found = f"{row['table']}; {row['case']}; {row['quantity']}: {amount(row['value'], row['unit'])}"
                lines.append(f"{found}, where the limit is {name.replace('_', ' ')} {amount(limit, row['unit'])}.")
    return lines


def table(figures: pd.DataFrame) -> str:
    """A row for each case and a column for each quantity, in the order of measurement."""
    cells = figures.assign(text=list(map(amount, figures["value"], figures["unit"])))
    grid = cells.pivot(index="case", columns="quantity", values="text")
    grid = grid.reindex(index=cells["case"].unique(), columns=cells["quantity"].unique()).fillna("")
    headings, alignment = [figures["table"].iloc[0], *grid.columns], ["left"] + ["right"] * len(grid.columns)
    return tabulate(grid.reset_index().to_numpy(), headings, "pipe", disable_numparse=True, colalign=alignment)


def section(name: str, figures: pd.DataFrame) -> str:
    title, _, method = (importlib.import_module(f"{__package__}.{name}").__doc__ or "").strip().partition("\n\n")
    tables = [table(part) for _, part in figures.groupby("table", sort=False)]
    first = figures.iloc[0]
    origin = f"Measured by `make benchmark ONLY={name}` on {first['processor']}, at commit {first['commit']}.\n"
    return "\n\n".join([f"## {title.rstrip('.')}", method, *tables, origin])


def page(results: Path) -> str:
    files = {name: file for name in NAMES if (file := results / f"{name}.csv").exists()}
    stored = {
        name: pd.read_csv(file, dtype={"unit": str, "commit": str}).fillna({"unit": ""}) for name, file in files.items()
    }
    missed = [f"- `{name}`: {line}\n" for name, figures in stored.items() for line in misses(figures)]
    count = sum(figures[["at_least", "at_most"]].notna().any(axis=1).sum() for figures in stored.values())
    verdict = "These are outside theirs:\n\n" + "".join(missed).rstrip() if missed else "None is."
    sections = [section(name, figures) for name, figures in stored.items()]
    return "\n".join([INTRODUCTION, *sections, LIMITS.format(count=count, verdict=verdict)])
