"""The notebooks that make figures and tables, and what each reads and makes. Each entry becomes a Snakemake rule.

A figure or table NAME needs a caption for `snakemake --report`, in experiments/reporting/captions/NAME.rst.
"""

from typing import NamedTuple

from experiments.families import HEURISTICS


class Report(NamedTuple):
    """A notebook that `reads` no experiment's results is a chapter of the manual, and computes its own pictures.

    `pages` have no LaTeX, and `data` are the rows behind a figure or table, as CSV only. A notebook that `judges` other
    notebooks' tables waits for their CSV files. One that `shows` tables waits for their Markdown, for RESULTS.md.
    """

    notebook: str
    figures: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    pages: tuple[str, ...] = ()
    data: tuple[str, ...] = ()
    reads: tuple[str, ...] = ()
    judges: tuple[str, ...] = ()
    shows: tuple[str, ...] = ()

    @property
    def files(self) -> list[str]:
        figures = [f"figures/{name}.{suffix}" for name in self.figures for suffix in ("png", "pdf")]
        tables = [f"tables/{name}.{suffix}" for name in self.tables for suffix in ("md", "csv", "tex")]
        pages = [f"tables/{name}.{suffix}" for name in self.pages for suffix in ("md", "csv")]
        data = [f"tables/{name}.csv" for name in self.data]
        return figures + tables + pages + data + (["RESULTS.md"] if self.shows else [])


_SOLVED = ("lns", "bnb", "fast", "exact")
_TABLES_1_TO_3 = ("kop_per_axis", "kop_magnitude", "random_no_gravity", "random_gravity")
REPORTS = [
    # The manual.
    Report("01_problem", figures=("uav_forces",)),
    Report("03_lns", figures=("heuristic_vis", "insertion")),
    Report("04_bounds", figures=("titlepage", "example_cost_paths", "example_lower_bound")),
    # The experiments.
    Report(
        "09_kop_results",
        figures=("kop_solution",),
        tables=("kop_per_axis", "kop_magnitude", "kop_boundaries"),
        reads=(*_SOLVED, "cold"),
    ),
    Report(
        "10_random_results", figures=("random_gaps",), tables=("random_no_gravity", "random_gravity"), reads=_SOLVED
    ),
    Report(
        "11_time_results",
        figures=("solver_times",),
        tables=("bnb_cross_check", "times"),
        reads=(*_SOLVED, "cold", "literal"),
    ),
    Report(
        "13_bound_results",
        figures=("milp_cost_gap",),
        tables=("bnb_evaluation", "bnb_instances"),
        data=("bnb_trees", "milp_cost_gap"),
        reads=("exhaustive",),
    ),
    Report(
        "15_progress_results",
        figures=("reward_progress",),
        tables=("lns_progress", "lns_ablation", "set_64"),
        reads=(*_SOLVED, "progress", "ablation"),
    ),
    Report(
        "17_flight_results",
        figures=("flight_3d",),
        tables=("flight_tracking", "flight_reserve", "flight_presets"),
        reads=("flight",),
    ),
    Report("19_baseline_results", tables=("baselines",), reads=("exact", "baselines")),
    Report(
        "21_claims",
        tables=("provenance",),
        pages=("claims",),
        reads=(
            *HEURISTICS,
            "exact",
            "proof",
            "bnb",
            "cold",
            "literal",
            "baselines",
            "exhaustive",
            "progress",
            "ablation",
            "flight",
        ),
        judges=(
            *_TABLES_1_TO_3,
            "baselines",
            "bnb_cross_check",
            "bnb_trees",
            "milp_cost_gap",
            "lns_progress",
            "flight_tracking",
        ),
        shows=(*_TABLES_1_TO_3, "bnb_evaluation", "flight_tracking"),
    ),
]
ARTEFACTS = [file for report in REPORTS for file in report.files]
