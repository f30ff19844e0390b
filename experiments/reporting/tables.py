"""Write a table as CSV, Markdown and booktabs LaTeX."""

import re
import string
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tabulate import tabulate

ACCELERATED = (
    "Our BnB is the paper's search, accelerated (`--method bnb --flights cone --milp table`). Its nodes are the "
    "children generated, and its time is that of the search alone, without a warm start's and the table's. "
    "`exact` and `fast` are this project's solvers. Our times are CPU time a run, on another machine than the paper's."
)
_MISSING = "–"
_LATEX = {character: rf"\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "²": "$^2$",
    "√2": r"$\sqrt{2}$",
    "Δp_xy": r"$\Delta p_{xy}$",
    "Δp": r"$\Delta p$",
    **{f"{letter}max": rf"${letter}_{{\max}}$" for letter in "TVA"},
}
Columns = Mapping[str, Mapping[str, str]]


class Table(NamedTuple):
    """`columns` maps each group to its headings, and each heading to what its cells show of a row of `frame`.

    That is a column's name, as in "budget" or "seconds:.2f", or a format string, as in "{best:g} ({mean:.1f})".
    A list of such mappings makes a table in several parts, one below the other. The CSV holds the whole frame.
    """

    frame: pd.DataFrame
    columns: Columns | Sequence[Columns]
    caption: str

    def save(self, name: str, output: str | None, note: str = "") -> "Table":
        """Return the table marked with the note. With an output folder, write OUTPUT/tables/NAME.csv, .md and .tex."""
        marked = self._replace(caption=f"{note} {self.caption}".strip())
        write(name, output, csv=csv_text(self.frame, note), md=marked.markdown(), tex=marked.latex(name))
        return marked

    def markdown(self) -> str:
        return "\n\n".join([self.caption, *map(self._markdown_part, self._parts())]) + "\n"

    def latex(self, name: str) -> str:
        """Each part is a float of its own, so that a long table can go on to the next page."""
        lines = [r"% Needs \usepackage{booktabs,graphicx}."]
        title = rf"\caption{{{_latex(self.caption)}}}\label{{tbl:{name}}}"
        for part in self._parts():
            lines += [r"\begin{table*}", r"\centering\small\setlength{\tabcolsep}{4pt}", title, r"\par\smallskip"]
            lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
            lines += [*self._latex_part(part), "}", r"\end{table*}"]
            title = rf"\tablename~\ref{{tbl:{name}}}, continued."
        return "\n".join(lines) + "\n"

    def _parts(self) -> Sequence[Columns]:
        return [self.columns] if isinstance(self.columns, Mapping) else self.columns

    def _markdown_part(self, part: Columns) -> str:
        headings = [f"{group}<br>{name}" if group else name for group, names in part.items() for name in names]
        return markdown_table(headings, self._cells(part), "right")

    def _latex_part(self, part: Columns) -> list[str]:
        headings = [heading for group in part.values() for heading in group]
        groups = []
        rules = ""  # the lines under the groups' names
        first = 1  # the group's first column
        for group, members in part.items():
            groups.append(rf"\multicolumn{{{len(members)}}}{{c}}{{{_latex(group)}}}")
            rules += rf"\cmidrule(lr){{{first}-{first + len(members) - 1}}}" if group else ""
            first += len(members)
        # A heading's unit goes on a line of its own, which keeps the table narrow.
        stacked = [r"\shortstack[r]{" + _latex(heading).replace(" (", r"\\(") + "}" for heading in headings]
        return [
            rf"\begin{{tabular}}{{{'r' * len(headings)}}}",
            r"\toprule",
            *([_latex_row(groups), rules] if rules else []),
            _latex_row(stacked),
            r"\midrule",
            *(_latex_row(map(_latex, row)) for row in self._cells(part)),
            r"\bottomrule",
            r"\end{tabular}%",
        ]

    def _cells(self, part: Columns) -> list[list[str]]:
        templates = [template for group in part.values() for template in group.values()]
        return [[_cell(template, row) for template in templates] for row in self.frame.to_dict("records")]

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def __repr__(self) -> str:
        return f"<Table of {len(self.frame)} rows>"


def pair(quoted: str, ours: str, number_format: str = "") -> dict[str, str]:
    """Return two columns that set our value beside the paper's. A number format, such as ".2f", is for both."""
    suffix = f":{number_format}" if number_format else ""
    return {"quoted": quoted + suffix, "ours": ours + suffix}


def markdown_table(headings: Sequence[str], rows: Iterable[Iterable[str]], align: str) -> str:
    escaped = [[_markdown(cell) for cell in row] for row in rows]
    return tabulate(escaped, headings, "pipe", disable_numparse=True, stralign=align)


def csv_text(frame: pd.DataFrame, note: str) -> str:
    return (frame.assign(note=note) if note else frame).round(4).to_csv(index=False, float_format="%.10g")


def write(name: str, output: str | None, **texts: str) -> None:
    """Write OUTPUT/tables/NAME.SUFFIX for each suffix and text. Without an output folder, write nothing."""
    if output is not None:
        Path(output, "tables").mkdir(parents=True, exist_ok=True)
        for suffix, text in texts.items():
            Path(output, "tables", f"{name}.{suffix}").write_text(text, encoding="utf-8")


def _cell(template: str, row: Mapping[Any, Any]) -> str:
    """Fill a cell's template, which `Table` describes, from a row. A missing value gives a dash."""
    if "{" not in template:
        plain_number = ":" not in template and not isinstance(row[template], str)
        template = f"{{{template}:,.10g}}" if plain_number else f"{{{template}}}"
    fields = [field for _, field, _, _ in string.Formatter().parse(template) if field]
    return _MISSING if any(pd.isna(row[field]) for field in fields) else template.format_map(row)


def _markdown(text: str) -> str:
    """Put the text on one line, and escape what Markdown would read as markup."""
    return re.sub(r"([\\|<*\[$])", r"\\\1", " ".join(text.split()))


def _latex(text: str) -> str:
    escaped = re.sub("|".join(map(re.escape, _LATEX)), lambda found: _LATEX[found[0]], text)
    return re.sub("`(.*?)`", r"\\texttt{\1}", escaped)


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
