"""The library stands alone, and reaches the planner by name."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import dvop_lib as dv
from dvop_lib import planner

ALONE = """
import sys
sys.modules["dvop_planner"] = None  # which makes its import fail

import dvop_lib as dv

line = dv.Problem([(10, 0), (20, 30)], start=(0, 0), end=(20, 0), vehicle=dv.Vehicle(3, 1.5, gravity=0), budget=10)
for method in "lns", "bnb":
    print(dv.solve(line, method).sequence)
    try:
        dv.solve(line.replace(budget=8), method)
    except dv.OutOfReachError as error:
        print(round(error.needed, 1))
"""


def test_the_papers_methods_work_without_the_planner():
    """From rest to rest, 20 m take 20/3 + 2 s."""
    root = Path(dv.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", ALONE], cwd=root, capture_output=True, text=True)
    assert done.stdout.split() == ["(0,)", "8.7"] * 2, done.stderr


@pytest.mark.parametrize("name", planner.NAMES)
def test_each_name_leads_into_the_planner(name):
    found = getattr(planner, name)
    assert getattr(found, "__module__", found.__name__).startswith("dvop_planner.")


def test_an_editor_sees_the_same_public_names_as_a_program():
    imports = [node for node in ast.walk(ast.parse(Path(dv.__file__).read_bytes())) if isinstance(node, ast.ImportFrom)]
    for name in dv.__all__:
        [source] = (node for node in imports if name in (alias.name for alias in node.names))
        namespace = {}
        exec(ast.unparse(source), namespace)
        assert getattr(dv, name) is namespace[name]
    assert set(dv.__all__) <= set(dir(dv))


def test_the_planners_private_names_do_not_pass_the_front_door():
    assert not hasattr(dv, "fast_search")


@pytest.mark.parametrize(("old", "new"), planner.MOVED_MODULES.items())
def test_an_old_path_gives_the_same_module(old, new):
    module = importlib.import_module(old)
    assert module is importlib.import_module(new)
    assert module.__spec__.name == new
