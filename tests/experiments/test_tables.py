import io
import math
import shutil
import subprocess

import pandas as pd
import pytest

from experiments import ROOT
from experiments.reporting.tables import Table, pair

FRAME = pd.DataFrame({"name": ["a_b & 5% | *c*", "[plain]"], "best": [130.0, math.nan], "mean": [122.54, 1.0]})
TABLE = Table(FRAME, {"": {"Name": "{name}"}, "Ours": {"`lns` (m/s²)": "{best:g} ({mean:.1f})"}}, "37 % more.")
PARTS = Table(
    FRAME.assign(nodes=[3899041.0, 65.0]),
    [{"": {"Name": "name"}, "Reward": pair("best", "mean", ".1f")}, {"": {"Nodes": "nodes", "Mean": "mean:.0f"}}],
    "In two parts.",
)


def test_all_three_formats_carry_the_values_and_the_note(tmp_path):
    TABLE.save("demo", str(tmp_path), note="Reduced.")
    csv, markdown, latex = ((tmp_path / f"tables/demo.{end}").read_text("utf-8") for end in ("csv", "md", "tex"))
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(csv)), FRAME.assign(note="Reduced."))
    assert markdown.startswith("Reduced. 37 % more.")
    assert r"a_b & 5% \| \*c\* |" in markdown
    assert "130 (122.5) |" in markdown
    assert r"\caption{Reduced. 37 \% more.}" in latex
    assert r"a\_b \& 5\% \textbar{} {*}c{*} & 130 (122.5) \\" in latex
    assert r"{[}plain] & -- \\" in latex


def test_parts_stand_below_each_other_under_one_caption():
    caption, *parts = PARTS.markdown().strip().split("\n\n")
    rewards, nodes = ([line.replace(" ", "") for line in part.splitlines() if "--" not in line] for part in parts)
    assert caption == "In two parts."
    assert rewards[0] == "|Name|Reward<br>quoted|Reward<br>ours|"
    assert rewards[1].endswith("|130.0|122.5|")
    assert rewards[2].endswith("|–|1.0|")
    assert nodes == ["|Nodes|Mean|", "|3,899,041|123|", "|65|1|"]
    latex = PARTS.latex("demo")
    assert (latex.count(r"\begin{table*}"), latex.count(r"\caption"), latex.count("continued")) == (2, 1, 1)


def test_without_an_output_folder_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "122.5" in TABLE.save("demo", None).markdown()
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_accepts_the_tables(tmp_path):
    tables = [TABLE.latex("demo"), PARTS.latex("parts")]
    tables += [file.read_text("utf-8") for file in sorted(ROOT.glob("tables/*.tex"))]
    body = "\\clearpage\n".join(tables)
    source = rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "all.tex").write_text(source, "utf-8")
    done = subprocess.run(["pdflatex", "-interaction=batchmode", "-halt-on-error", "all.tex"], cwd=tmp_path)
    assert done.returncode == 0, (tmp_path / "all.log").read_text(errors="replace")[-1000:]
