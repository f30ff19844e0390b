"""Each notebook runs with its defaults and gives the outputs that are committed. `make notebooks` renews those."""

import re

import nbformat
import pytest
from pytest_notebook.diffing import diff_notebooks, diff_to_string
from pytest_notebook.execution import execute_notebook

from experiments import ROOT
from experiments.workflow.refresh import tidy

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def comparable(notebook):
    """Without the pixels of pictures, and without the outputs of cells tagged `varies`, which show timings."""
    notebook = tidy(notebook)
    for cell in notebook.cells:
        if "varies" in cell.metadata.get("tags", []):
            cell.outputs = []
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.data, output.metadata = {"image/png": ""}, {}
    return nbformat.from_dict(notebook)


def committed_results():
    folders = ["figures", "tables", "experiments/results"]
    return {file: file.stat().st_mtime_ns for folder in folders for file in (ROOT / folder).rglob("*")}


@pytest.mark.slow
@each_notebook
def test_defaults_give_the_stored_outputs_and_overwrite_no_result(path):
    before = committed_results()
    fresh = execute_notebook(nbformat.read(path, as_version=4), cwd=str(path.parent), timeout=900)
    assert fresh.exec_error is None
    stored = comparable(nbformat.read(path, as_version=4))
    difference = diff_notebooks(stored, comparable(fresh.notebook))
    assert not difference, diff_to_string(stored, difference, use_color=False)
    assert committed_results() == before


@each_notebook
def test_is_small_and_names_no_folder_of_the_machine_that_ran_it(path):
    assert path.stat().st_size < 600_000
    assert not re.search(r"[\s\"'(]/(home|root|tmp|work|Users)/", path.read_text(encoding="utf-8"))
