import json
import subprocess
import sys

import nbformat
import pandas as pd
import papermill
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from experiments import ROOT
from experiments.cases import cases_of
from experiments.workflow import runner
from experiments.workflow.fingerprint import fingerprint, used_modules

WRITE = "from pathlib import Path\nPath(output, 'said.txt').write_text(word, encoding='utf-8')"


def notebook(folder, *sources, illustration="1 / 0"):
    cells = [new_code_cell("word = 'default'\noutput = None", metadata={"tags": ["parameters"]})]
    cells += [*map(new_code_cell, sources), new_code_cell(illustration, metadata={"tags": ["illustration"]})]
    nbformat.write(new_notebook(cells=cells, metadata={"language_info": {"name": "python"}}), folder / "test.ipynb")
    return folder / "test.ipynb"


def test_a_job_gets_its_text_unchanged_skips_illustrations_and_records_its_cost(tmp_path):
    word = 'a "b" $HOME {c} \\n ž'
    runner.run(notebook(tmp_path, WRITE), {"word": word}, tmp_path / "out", tmp_path / "log.ipynb", job="test")
    assert (tmp_path / "out/said.txt").read_text(encoding="utf-8") == word
    record = pd.read_csv(tmp_path / "out/jobs.csv").iloc[0]
    assert record.job == "test"
    assert record.cpu_seconds > 0
    assert record.peak_mb > 20


def test_another_python3_kernel_does_not_replace_ours(tmp_path, monkeypatch):
    other = tmp_path / "jupyter/kernels/python3"
    other.mkdir(parents=True)
    (other / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "Other", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    source = notebook(tmp_path, "import sys\nword = sys.executable", WRITE)
    runner.run(source, {}, tmp_path / "out", tmp_path / "log.ipynb")
    assert (tmp_path / "out/said.txt").read_text(encoding="utf-8") == sys.executable


def test_a_notebook_that_fails_delivers_nothing(tmp_path):
    with pytest.raises(papermill.PapermillExecutionError, match="broken"):
        runner.run(notebook(tmp_path, WRITE, "raise OSError('broken')"), {}, tmp_path / "out", tmp_path / "log.ipynb")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["log.ipynb", "test.ipynb"]


def test_a_misspelt_parameter_is_an_error(tmp_path):
    with pytest.raises(runner.ParameterError, match=r"no parameter 'wrod'; did you mean 'word'\?"):
        runner.run(notebook(tmp_path, WRITE), {"wrod": "x"}, tmp_path / "out", tmp_path / "log.ipynb")
    with pytest.raises(TypeError, match="budgett"):
        cases_of({"instance": ["set_2"], "budgett": [10]})


PLANNER = """
NAMES = {"verify": "dvop_planner.check:verify", "table": "dvop_planner.table:Table", "plots": "dvop_planner.plots"}
MOVED_MODULES = {"dvop_lib.old": "dvop_planner.new"}
"""
LIBRARY = {
    "dvop_lib/__init__.py": "from dvop_lib.solve import solve\nfrom dvop_lib.export import export",
    "dvop_lib/planner.py": PLANNER,
    "dvop_lib/solve.py": "def solve():\n    from dvop_lib import used, other",
    "dvop_lib/used.py": '"""Words."""\ndef search():\n    from dvop_lib.kernel import speed',
    "dvop_lib/kernel.py": "from dvop_lib import planner\nspeed = planner.table()",
    **dict.fromkeys(["dvop_lib/other.py", "dvop_lib/export.py"], "x = 1"),
    **{f"dvop_planner/{name}.py": "x = 1" for name in ("check", "table", "plots", "new")},
}
CODE = "from dvop_lib.old import x\ndv.verify(dv.solve())"


def digest(root, changes=None, code=CODE, illustration="dv.plots"):
    for name, text in (LIBRARY | (changes or {})).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return fingerprint(
        notebook(root, "import dvop_lib as dv", code, illustration=illustration), ["dvop_lib.used"], root
    )


@pytest.mark.parametrize(
    ("edit", "reruns"),
    [
        ({"changes": {"dvop_lib/kernel.py": LIBRARY["dvop_lib/kernel.py"] + " + 1"}}, True),
        ({"changes": {"dvop_lib/solve.py": "def solve():\n    return 2"}}, True),
        ({"code": CODE + " + 1"}, True),
        ({"changes": {"dvop_planner/check.py": "x = 2"}}, True),  # behind a public name
        ({"changes": {"dvop_planner/table.py": "x = 2"}}, True),  # behind a name that the library uses
        ({"changes": {"dvop_planner/new.py": "x = 2"}}, True),  # behind an old path
        ({"changes": {"dvop_lib/planner.py": PLANNER.replace("check:", "plots:")}}, True),
        ({"changes": {"dvop_lib/kernel.py": LIBRARY["dvop_lib/kernel.py"] + "  # why"}}, False),
        ({"changes": {"dvop_lib/used.py": LIBRARY["dvop_lib/used.py"].replace("Words", "Other words")}}, False),
        ({"changes": dict.fromkeys(["dvop_lib/other.py", "dvop_lib/export.py", "dvop_planner/plots.py"], "")}, False),
        ({"illustration": "dv.export"}, False),
    ],
)
def test_the_fingerprint_follows_only_the_code_that_runs(tmp_path, edit, reruns):
    assert (digest(tmp_path / "before") != digest(tmp_path / "after", **edit)) == reruns


def test_the_lns_runs_depend_on_no_other_solver_and_on_no_picture():
    used = set(used_modules(ROOT / "notebooks/07_run_solvers.ipynb", ["dvop_lib.search.lns"]))
    assert {
        "dvop_lib.flight.ltd",
        "dvop_planner.model.verifier",
        "dvop_lib.runtime.compiling",
        "experiments.cases",
    } <= used
    others = {
        "dvop_planner.cli",
        "dvop_planner.reports.pictures.plots",
        "experiments.reporting.style",
        "dvop_planner.exact.search",
        "dvop_planner.fast.search",
    }
    assert not used & others


def test_the_accelerated_bnb_depends_on_the_planner_that_it_reaches_by_name():
    used = set(used_modules(None, ["dvop_lib.search.bnb"]))
    assert {"dvop_planner.accelerated.table", "dvop_planner.flight.cone.newton"} <= used
    assert "dvop_planner.exact.search" not in used


def test_a_job_does_not_build_the_grammar_of_iris():
    script = "import sys, experiments.workflow.runner; print(sys.modules.get('rfc3987_syntax.syntax_helpers'))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "None"
