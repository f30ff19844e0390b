# Folders, and the one command that runs a notebook.

import fcntl
import json
import os
import sys
from pathlib import Path

sys.path.insert(0, str(workflow.basedir))

from experiments import ROOT
from experiments.workflow.check import keep_committed
from experiments.workflow.fingerprint import fingerprint
from experiments.workflow.jobs import SOLVERS, compiled_before, experiments_of, recomputed
from experiments.workflow.reports import ARTEFACTS, REPORTS
from experiments.workflow.settings import check_settings

check_settings(config)

# Jobs use this Python and this checkout, whether or not an environment is activated.
os.environ.update(
    PATH=os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]),
    PYTHONPATH=str(ROOT),
    NUMBA_NUM_THREADS="1",
)

# All that a run makes goes into a folder that git ignores. So a fresh clone recomputes, though results are committed.
RUN = config["folder"]
EXPERIMENTS = experiments_of(config)
RECOMPUTED = recomputed(config)
RAW_RESULTS = [f"results/{name}" for name in RECOMPUTED]
RESULTS = f"{RUN}/results"
ENVIRONMENT = str(ROOT / "environment.yml")
RUN_NOTEBOOK = "python -m experiments.workflow.runner {params.job[arguments]:q} > {log.text:q} 2>&1"


def in_run(files):
    return [f"{RUN}/{file}" for file in files]


def logs(name):
    return {"text": f"{RUN}/logs/{name}.log", "notebook": f"{RUN}/logs/{name}.ipynb"}


def notebook_job(notebook, parameters, output, name, modules=(), record=False):
    """Snakemake reruns a job when this value changes: that is, when its settings do, or the code that it runs."""
    source = ROOT / "notebooks" / f"{notebook}.ipynb"
    arguments = [os.path.relpath(source), "--parameters", json.dumps(parameters), "--output", output]
    arguments += ["--executed", logs(name)["notebook"], *(["--job", name] if record else [])]
    return {"arguments": arguments, "code": fingerprint(source, modules)}


def after_compiling(solvers):
    return [f"{RUN}/compiled/{solver}" for solver in solvers]


def experiment_job(name):
    def of(wildcards):
        experiment = EXPERIMENTS[name]
        job = f"{name}/{wildcards.job}"
        parameters = experiment.jobs[wildcards.job] | ({"results": RESULTS} if experiment.reads else {})
        return notebook_job(experiment.notebook, parameters, f"{RUN}/jobs/{job}", job, experiment.modules, record=True)

    return of


def results_of(experiments):
    return [f"{RESULTS}/{name}" for name in experiments]


def folders_to_collect(wildcards):
    """A real flight's log is always judged, also beside the committed simulations."""
    name = wildcards.name
    jobs = EXPERIMENTS[name].jobs
    if name in RECOMPUTED:
        return in_run(f"jobs/{name}/{job}" for job in jobs)
    real_flights = in_run(f"jobs/{name}/{job}" for job in jobs if "flight_log" in jobs[job])
    return [os.path.relpath(ROOT / "experiments" / "results" / name), *real_flights]


def priority_of(name):
    """First what others wait for, and then the large jobs, so that none of them runs alone at the end."""
    awaited = any(name in other.reads for other in EXPERIMENTS.values())
    return 2 if awaited else int(EXPERIMENTS[name].memory_mb > 1000)


def job_inputs(experiment):
    """A real flight needs only its log and its plan. Any other job needs its solver, and the simulation its site."""

    def of(wildcards):
        parameters = experiment.jobs[wildcards.job]
        if "flight_log" in parameters:
            return [parameters["flight_log"], parameters["plan_file"]]
        site = [os.path.relpath(ROOT / "notebooks" / "site.csv")] if "max_speeds" in parameters else []
        return after_compiling([experiment.solver]) + site

    return of


def report_inputs(entry):
    if not entry.reads:
        return after_compiling(SOLVERS)
    published = sorted(map(os.path.relpath, (ROOT / "experiments" / "published").glob("*.csv")))
    tables = [f"tables/{name}.csv" for name in entry.judges] + [f"tables/{name}.md" for name in entry.shows]
    return [*results_of(entry.reads), *published, *in_run(tables)]


def report_job(entry):
    if entry.reads:
        tables = {"tables": f"{RUN}/tables"} if entry.judges else {}
        return notebook_job(entry.notebook, {"results": RESULTS, "note": config["note"]} | tables, RUN, entry.notebook)
    return notebook_job(entry.notebook, {}, RUN, entry.notebook, list(SOLVERS.values()))


def captioned(file, entry):
    """The report shows each figure's PNG, and each table's CSV and Markdown."""
    path = Path(file)
    if path.suffix in (".pdf", ".tex"):
        return f"{RUN}/{file}"
    return report(f"{RUN}/{file}", caption=f"../../reporting/captions/{path.stem}.rst", category=entry.notebook)


def say_where_to_look():
    if all(Path(file).exists() for file in in_run(ARTEFACTS)):
        folder = "" if config["publish"] else f"{RUN}/"
        print(f"\nThe figures are in {folder}figures/ and the tables in {folder}tables/. {config['note']}")
        print(f"Start with {folder}RESULTS.md. The executed notebooks are in {RUN}/logs/.")
        print(f"To compare this run with the committed results: make check RUN={RUN}")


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
    if config["publish"]:
        keep_committed(Path(RUN))


onsuccess:
    say_where_to_look()
