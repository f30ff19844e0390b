# Folders, and the one command that runs a notebook.

import fcntl
import json
import os
import sys
from pathlib import Path

sys.path.insert(0, str(workflow.basedir))

from experiments import ROOT
from experiments.fingerprint import fingerprint
from experiments.reports import ARTEFACTS, REPORTS

# Jobs use this Python and this checkout, whether or not an environment is activated.
os.environ.update(
    PATH=os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]),
    PYTHONPATH=str(ROOT),
    NUMBA_NUM_THREADS="1",
)

# All that a run makes goes into a folder that git ignores. So a fresh clone recomputes, though results are committed.
RUN = config["folder"]
ENVIRONMENT = str(ROOT / "environment.yml")
RUN_NOTEBOOK = "python -m experiments.runner {params.job[arguments]:q} > {log.text:q} 2>&1"


def in_run(files):
    return [f"{RUN}/{file}" for file in files]


def logs(name):
    return {"text": f"{RUN}/logs/{name}.log", "notebook": f"{RUN}/logs/{name}.ipynb"}


def notebook_job(notebook, parameters, output, name, modules=(), record=None):
    """Snakemake reruns a job when this value changes: that is, when its settings do, or the code that it runs."""
    source = ROOT / "notebooks" / f"{notebook}.ipynb"
    arguments = [os.path.relpath(source), "--parameters", json.dumps(parameters), "--output", output]
    arguments += ["--executed", logs(name)["notebook"], *(["--job", record] if record else [])]
    return {"arguments": arguments, "code": fingerprint(source, modules)}


def hold_lock():
    """Snakemake's own lock outlives a killed run and blocks the next; this one ends with its process."""
    global lock
    Path(RUN).mkdir(parents=True, exist_ok=True)
    lock = Path(RUN, "lock").open("w")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise WorkflowError(f"another run is working in {RUN}") from None


onstart:
    hold_lock()
