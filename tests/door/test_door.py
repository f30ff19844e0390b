"""The front door stands above both packages, and the paper's modules stand without it."""

import ast
import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dvop_lib as dv
from dvop_lib.old_paths import MOVED_MODULES

ROOT = Path(dv.__file__).parents[1]
ALONE = """
import sys
sys.modules["dvop_planner"] = None  # which makes its import fail

from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb, lns

line = Problem([(10, 0), (20, 30)], start=(0, 0), end=(20, 0), vehicle=Vehicle(3, 1.5, gravity=0), budget=10)
for method in lns, bnb:
    found = method.search(line, StoppingCriterion(), 0).solution
    print(found.sequence, 20 / 3 + 2 - 1e-6 <= found.trajectory.duration <= 10)
"""


def printed_by(script):
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_the_papers_methods_run_without_the_planner():
    """From rest to rest, 20 m take 20/3 + 2 s."""
    assert printed_by(ALONE) == ["(0,)", "True"] * 2


def test_an_editor_sees_the_same_public_names_as_a_program():
    imports = [node for node in ast.walk(ast.parse(Path(dv.__file__).read_bytes())) if isinstance(node, ast.ImportFrom)]
    for name in dv.__all__:
        sources = [node for node in imports if name in (alias.name for alias in node.names)]
        assert len(sources) == (1 if name in vars(dv) and name != "plots" else 2), name
        for source in sources:
            namespace = {}
            exec(ast.unparse(source), namespace)
            assert getattr(dv, name) is namespace[name]
    assert set(dv.__all__) <= set(dir(dv))


@pytest.mark.parametrize("name", ["fast_search", "name", "make_plan"])
def test_private_names_do_not_pass_the_front_door(name):
    assert not hasattr(dv, name)


def test_solve_is_the_function_even_if_its_module_is_imported_first():
    script = "from dvop_lib.solve import make_plan; import dvop_lib; print(callable(dvop_lib.solve))"
    assert printed_by(script) == ["True"]


@pytest.mark.parametrize(("old", "new"), MOVED_MODULES.items())
def test_an_old_path_gives_the_same_module(old, new):
    module = importlib.import_module(old)
    assert module is importlib.import_module(new)
    assert module.__spec__.name == new


def test_an_old_path_of_the_planner_may_be_the_first_import():
    assert printed_by("from dvop_planner.demands import tilts; print(tilts.__name__)") == ["tilts"]


@pytest.mark.slow
def test_a_misspelt_solver_or_keyword_fails_mypy(tmp_path):
    slips = [
        ("dvop_lib/__init__.py", "planning.route import route", "planning.route import rout", '"rout"'),
        ("dvop_lib/solve.py", "warm_start=warm_start", "warm_stat=warm_start", '"warm_stat"'),
        ("dvop_lib/search/bnb.py", "import accelerated_search", "import accelerated_serch", '"accelerated_serch"'),
        ("dvop_planner/methods.py", "fast.search import search", "fast.search import serch", '"serch"'),
        ("dvop_planner/methods.py", "tables=tables", "tabels=tables", '"tabels"'),
    ]
    for package in "dvop_lib", "dvop_planner":
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    for file, right, wrong, _ in slips:
        source = (tmp_path / file).read_text(encoding="utf-8")
        assert right in source
        (tmp_path / file).write_text(source.replace(right, wrong), encoding="utf-8")
    (tmp_path / "program.py").write_text("import dvop_lib as dv\ndv.slove\ndv.solve(problme=None)\n")
    slips += [("program.py", "", "", '"slove"'), ("program.py", "", "", '"problme"')]

    # Other libraries' types are left out, which makes this several times quicker.
    mypy = [sys.executable, "-m", "mypy", "--config-file", ROOT / "pyproject.toml", "--no-site-packages", "program.py"]
    errors = subprocess.run(mypy, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()
    for file, _, _, word in slips:
        assert any(Path(line.partition(":")[0]) == Path(file) and word in line for line in errors), (word, errors)
