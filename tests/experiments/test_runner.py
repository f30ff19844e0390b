import json
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import papermill
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_notebook

from experiments import ROOT
from experiments.cases import cases_of
from experiments.workflow import runner
from experiments.workflow.fingerprint import fingerprint, used_modules
from experiments.workflow.jobs import experiments_of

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


DOOR = """
from dvop_lib.solve import solve
def _imported(name):
    from dvop_planner.check import verify
    from dvop_planner.export import export
    from dvop_planner import plots
"""
LIBRARY = {
    "dvop_lib/__init__.py": DOOR,
    "dvop_lib/old_paths.py": 'MOVED_MODULES = {"dvop_lib.old": "dvop_planner.new"}',
    "dvop_lib/solve.py": "def solve():\n    from dvop_planner.methods import METHODS",
    "dvop_planner/methods.py": "def prepare():\n    from dvop_lib import used, other",
    "dvop_lib/used.py": '"""Words."""\ndef search():\n    from dvop_lib.kernel import speed',
    "dvop_lib/kernel.py": "from dvop_planner.table import table\nspeed = table()",
    "dvop_lib/other.py": "x = 1",
    **{f"dvop_planner/{name}.py": "x = 1" for name in ("check", "table", "plots", "new", "export")},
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
        ({"changes": {"dvop_planner/methods.py": "x = 2"}}, True),
        ({"code": CODE + " + 1"}, True),
        ({"changes": {"dvop_planner/check.py": "x = 2"}}, True),  # behind a public name
        ({"changes": {"dvop_planner/table.py": "x = 2"}}, True),  # behind a name that the library uses
        ({"changes": {"dvop_planner/new.py": "x = 2"}}, True),  # behind an old path
        ({"changes": {"dvop_lib/__init__.py": DOOR.replace(".check", ".export")}}, True),
        ({"changes": {"dvop_lib/kernel.py": LIBRARY["dvop_lib/kernel.py"] + "  # why"}}, False),
        ({"changes": {"dvop_lib/used.py": LIBRARY["dvop_lib/used.py"].replace("Words", "Other words")}}, False),
        ({"changes": dict.fromkeys(["dvop_lib/other.py", "dvop_planner/plots.py"], "")}, False),
        ({"changes": {"dvop_planner/export.py": ""}}, False),
        ({"illustration": "dv.export"}, False),
    ],
)
def test_the_fingerprint_follows_only_the_code_that_runs(tmp_path, edit, reruns):
    assert (digest(tmp_path / "before") != digest(tmp_path / "after", **edit)) == reruns


@pytest.fixture(scope="module")
def experiments():
    return experiments_of(yaml.safe_load((ROOT / "experiments/settings/full.yaml").read_text(encoding="utf-8")))


def modules_of(experiment):
    return set(used_modules(ROOT / f"notebooks/{experiment.notebook}.ipynb", experiment.modules))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "users"),
    [
        ("dvop_planner.model.autopilots", {"flight"}),
        ("dvop_planner.files.spreadsheets", {"flight"}),  # whose simulation calls `read_problem`
        ("dvop_planner.fast.search", {"fast", "exact", "flight"}),
        ("dvop_planner.exact.search", {"exact", "flight"}),
        ("dvop_planner.cli.commands", set()),
    ],
)
def test_a_module_counts_only_for_the_experiments_that_use_it(experiments, module, users):
    assert module in used_modules(None, [module])
    assert {name for name, experiment in experiments.items() if module in modules_of(experiment)} == users


@pytest.mark.slow
def test_only_an_edit_of_what_the_lns_experiment_runs_changes_its_fingerprint(experiments, tmp_path):
    def fingerprint_after_editing(name, *patterns):
        root = tmp_path / name
        for package in "dvop_lib", "dvop_planner", "experiments":
            shutil.copytree(ROOT / package, root / package, ignore=shutil.ignore_patterns("__pycache__", "results"))
        for pattern in patterns:
            files = list(root.glob(pattern))
            assert files, pattern
            for file in files:
                file.write_bytes(file.read_bytes() + b"\nEDITED = True\n")
        lns = experiments["lns"]
        return fingerprint(ROOT / f"notebooks/{lns.notebook}.ipynb", lns.modules, root)

    before = fingerprint_after_editing("nothing")
    unused = "*/model/autopilots.py", "*/files/*.py", "*/fast/*.py", "*/reports/**/*.py", "*/reporting/style.py"
    assert fingerprint_after_editing("unused", *unused) == before
    assert fingerprint_after_editing("used", "dvop_lib/flight/ltd.py") != before


TRACED = """
import sys
import dvop_lib as dv
from experiments.cases import Case

def run():
    dv.solve_budgets(Case("set_2").problem(), [10], "lns")

run()  # so that imports and compilation are over
called = set()
sys.setprofile(lambda frame, *_: called.add(frame.f_globals.get("__name__")))
run()
sys.setprofile(None)
print(*(name for name in called if str(name).startswith(("dvop_lib.", "dvop_planner.", "experiments."))))
"""


@pytest.mark.slow
def test_the_fingerprint_of_the_lns_experiment_covers_every_module_that_it_calls(experiments):
    called = set(subprocess.check_output([sys.executable, "-c", TRACED], cwd=ROOT, text=True).split())
    assert {"dvop_lib.search.lns", "dvop_planner.model.verifier"} <= called <= modules_of(experiments["lns"])


def test_the_accelerated_bnb_depends_on_the_planner_that_it_imports_late():
    used = set(used_modules(None, ["dvop_lib.search.bnb"]))
    assert {"dvop_planner.accelerated.table", "dvop_planner.flight.cone.newton"} <= used
    assert "dvop_planner.exact.search" not in used


def test_a_job_does_not_build_the_grammar_of_iris():
    script = "import sys, experiments.workflow.runner; print(sys.modules.get('rfc3987_syntax.syntax_helpers'))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "None"
