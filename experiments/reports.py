"""The notebooks that make figures and tables, and what each reads and makes. Each entry becomes a Snakemake rule.

A figure or table NAME needs a caption for `snakemake --report`, in experiments/captions/NAME.rst.
"""

from typing import NamedTuple


class Report(NamedTuple):
    """A notebook that `reads` no experiment's results is a chapter of the manual, and computes its own pictures."""

    notebook: str
    figures: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    reads: tuple[str, ...] = ()

    @property
    def files(self) -> list[str]:
        figures = [f"figures/{name}.{suffix}" for name in self.figures for suffix in ("png", "pdf")]
        return figures + [f"tables/{name}.{suffix}" for name in self.tables for suffix in ("md", "csv", "tex")]


REPORTS: list[Report] = [
    # The manual.
    # The experiments.
]
ARTEFACTS = [file for report in REPORTS for file in report.files]
