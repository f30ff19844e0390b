"""Run notebooks with their defaults and store their outputs in place, without what differs from run to run."""

import argparse
from pathlib import Path

import nbformat

from dvop_planner.files.disk import replacing
from experiments import ROOT
from experiments.workflow.runner import execute


def refresh(path: Path) -> None:
    notebook = tidy(execute(nbformat.read(path, as_version=4), {}, None, cwd=path.parent))
    with replacing(path) as draft:
        nbformat.write(notebook, draft)


def tidy(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata["tags"]} if cell.metadata.get("tags") else {}
        if cell.cell_type == "code":
            cell.outputs = _without_notices(cell.outputs)
    return nbformat.from_dict(notebook)


def _without_notices(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Drop standard error, which tells of compiling and licences, and join text that arrived in pieces."""
    kept: list[nbformat.NotebookNode] = []
    for output in outputs:
        if output.get("name") == "stdout" and kept and kept[-1].get("name") == "stdout":
            kept[-1].text += output.text
        elif output.get("name") != "stderr":
            kept.append(output)
    return kept


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="all by default")
    for path in parser.parse_args().notebooks or sorted((ROOT / "notebooks").glob("*.ipynb")):
        print(path.name, flush=True)
        refresh(path.resolve())
