"""Run one notebook through papermill. What it writes appears in the output folder only if it runs to its end."""

import argparse
import ast
import csv
import difflib
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from experiments.workflow import provenance
from experiments.workflow.fingerprint import ILLUSTRATION


class ParameterError(Exception):
    """Papermill itself only warns of a parameter that the notebook lacks, and runs with the default."""


def tagged(cell: nbformat.NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def check_parameters(notebook: nbformat.NotebookNode, parameters: dict[str, Any]) -> None:
    tree = ast.parse("\n".join(cell.source for cell in notebook.cells if tagged(cell, "parameters")))
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    known = [name.id for name in names if isinstance(name.ctx, ast.Store)]  # the variables that the cell assigns
    for name in parameters:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"it has {', '.join(known) or 'none'}"
            raise ParameterError(f"the notebook has no parameter {name!r}; {hint}")


def execute(
    notebook: nbformat.NotebookNode, parameters: dict[str, Any], executed: Path | None, cwd: Path | None = None
) -> nbformat.NotebookNode:
    check_parameters(notebook, parameters)
    with TemporaryDirectory() as sockets:

        class OwnKernel(AsyncKernelManager):
            """Start this Python, not a `python3` installed elsewhere, and use no TCP ports, on which jobs clash."""

            def __init__(self, **options: Any) -> None:
                specs = KernelSpecManager(kernel_dirs=[])
                super().__init__(kernel_spec_manager=specs, transport="ipc", ip=f"{sockets}/kernel", **options)

        options = {"progress_bar": False, "request_save_on_cell_execute": False, "start_timeout": 600}
        return papermill.execute_notebook(
            notebook, executed, parameters, kernel_name="python3", cwd=cwd, kernel_manager_class=OwnKernel, **options
        )


def deliver(draft: Path, output: Path) -> None:
    """Move the whole folder at once or, into a folder that exists, each whole file."""
    output.parent.mkdir(parents=True, exist_ok=True)
    if draft.is_dir() and output.exists():
        for entry in list(draft.iterdir()):
            deliver(entry, output / entry.name)
    else:
        draft.replace(output)


def run(source: Path, parameters: dict[str, Any], output: Path, executed: Path, job: str | None = None) -> None:
    """Run the notebook. A named job also gets jobs.csv, which says where its results came from and what they cost."""
    origin = provenance.origin()
    notebook = nbformat.read(source, as_version=4)
    notebook.cells = [cell for cell in notebook.cells if not tagged(cell, ILLUSTRATION)]
    for folder in (executed.parent, output.parent):
        folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".draft-", dir=output if output.exists() else output.parent) as scratch:
        draft = Path(scratch, "output")
        draft.mkdir()
        execute(notebook, parameters | {"output": str(draft)}, executed)
        record = {"job": job or source.stem, **provenance.cost(), **origin}
        print(json.dumps(record))
        if job:
            with (draft / "jobs.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows([record.keys(), record.values()])
        deliver(draft, output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebook", type=Path)
    parser.add_argument("--parameters", type=json.loads, default={}, metavar="JSON")
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--executed", type=Path, required=True, metavar="NOTEBOOK", help="where the executed copy goes")
    parser.add_argument("--job", help="record the cost and origin of the results under this name")
    given = parser.parse_args()
    try:
        run(given.notebook, given.parameters, given.output, given.executed, given.job)
    except (ParameterError, papermill.PapermillExecutionError) as error:
        sys.exit(f"{given.notebook.name}: {error}")


if __name__ == "__main__":
    main()
