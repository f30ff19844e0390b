"""The settings of `make book`, on a few made-up pages. `.ci/run` builds the real book."""

import re
import subprocess
import sys

import nbformat
import pytest

from experiments import ROOT

EQUATION = r"\begin{aligned} x \\ y \end{aligned} \tag{6}"
PAGES = {
    "RESULTS.md": f"# Results\n\n## Table 1\n\n$${EQUATION}$$",
    "tables/claims.md": "# Claims",
    "docs/page.md": "# Page",
    "experiments/published/README.md": "# Quoted",
    "tables/times.md": "A caption.",
    "notebooks/one.ipynb": nbformat.writes(nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# One")])),
}
BROKEN = ["[a](missing.md)", "[b](RESULTS.md#table-2)", "[c](#nowhere)", "[d](code/gone.py)", "![e](gone.png)"]


def build(folder, readme):
    for name, text in (PAGES | {"README.md": f"# Front\n\n{readme}"}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    options = ["--quiet", "--fail-on-warning", "--conf-dir", ROOT / "docs/book"]
    return subprocess.run([sys.executable, "-m", "sphinx", *options, ".", "site"], cwd=folder, capture_output=True)


@pytest.mark.slow
def test_the_site_has_search_and_mathematics_and_loads_nothing_from_the_network(tmp_path):
    done = build(tmp_path, "[Table](RESULTS.md#table-1), [folder](docs)")
    assert done.returncode == 0, done.stderr
    assert "RESULTS.html#table-1" in (tmp_path / "site/index.html").read_text("utf-8")
    assert "caption" in (tmp_path / "site/searchindex.js").read_text("utf-8")
    page = (tmp_path / "site/RESULTS.html").read_text("utf-8")
    assert rf"\[{EQUATION}\]" in page
    loaded = re.findall(r'(?:src|<link[^>]* href)="([^"?]+)', page)
    assert any("mathjax" in file for file in loaded)
    assert all((tmp_path / "site" / file).exists() for file in loaded)


@pytest.mark.slow
def test_each_kind_of_broken_link_fails_the_build(tmp_path):
    done = build(tmp_path, "\n\n".join(BROKEN))
    assert done.returncode != 0
    assert done.stderr.count(b"WARNING") == len(BROKEN), done.stderr
