"""The real workflow on the tiny settings, in a copy of the checkout whose path has a space."""

import csv
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import pytest
import yaml

import dvop_lib as dv
from experiments import ROOT
from experiments.cases import Case, cases_of
from experiments.families import RANDOM
from experiments.reporting.results import SETTING, Results, published
from experiments.workflow.check import check
from experiments.workflow.jobs import compiled_before, experiments_of
from experiments.workflow.reports import ARTEFACTS
from tests.stored_cases import DATA

TINY = ["--configfile", "experiments/settings/tiny.yaml"]
FULL = yaml.safe_load((ROOT / "experiments/settings/full.yaml").read_text(encoding="utf-8"))


def command(folder, *arguments):
    return [sys.executable, "-m", "snakemake", *arguments, "--cores", "2", "--snakefile", str(folder / "Snakefile")]


def snakemake(folder, *arguments, succeeds=True):
    done = subprocess.run(command(folder, *arguments), cwd=folder, capture_output=True, text=True)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done.stdout + done.stderr


def would_run(folder, *arguments):
    return set(re.findall(r"^(?:local)?rule (\w+):", snakemake(folder, "--dry-run", *arguments), re.MULTILINE))


@contextmanager
def edited(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new, 1), encoding="utf-8")
    try:
        yield
    finally:
        file.write_text(text, encoding="utf-8")


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """The packages are linked, not copied, so that their compiled kernels are shared with the other tests."""
    folder = tmp_path_factory.mktemp("workflow") / "a clone"
    for name in "experiments", "notebooks", "profiles", "figures", "tables":
        if (ROOT / name).exists():
            shutil.copytree(ROOT / name, folder / name)
    for name in "Snakefile", "environment.yml":
        shutil.copy(ROOT / name, folder)
    for name in "dvop_lib", "dvop_planner":
        (folder / name).symlink_to(ROOT / name)
    return folder


@pytest.fixture(scope="module")
def run(clone):
    """A run that is killed in its second job of the LNS, and started again."""
    jobs = clone / "runs/tiny/jobs/lns"
    arguments = command(clone, "runs/tiny/results/lns", *TINY, "--resources", "mem_mb=1000")
    with subprocess.Popen(arguments, cwd=clone, start_new_session=True, stderr=subprocess.DEVNULL) as first:
        while not (list(jobs.glob("[!.]*")) and list(jobs.glob(".draft-*/output"))):
            assert first.poll() is None
            time.sleep(0.02)
        os.killpg(first.pid, signal.SIGKILL)
    finished = {file: file.stat().st_mtime_ns for file in jobs.glob("[!.]*/runs.csv")}
    said = snakemake(clone, *TINY)
    return {"folder": clone / "runs/tiny", "finished": finished, "said": said}


def test_the_full_settings_have_the_sizes_of_the_paper():
    experiments = experiments_of(FULL)

    def runs(name, instance):
        jobs = [job for job in experiments[name].jobs.values() if job["grid"]["instance"][0].startswith(instance)]
        return [(case, seed) for job in jobs for case in cases_of(job["grid"]) for seed in range(job.get("runs", 1))]

    for name, instance, count in [
        ("lns", "random", 20 * 56 * 10),
        ("lns", "set_2", 14 * 10),
        ("exact", "random", 20 * 56),
        ("exact", "set_2", 3 * 14),
        ("bnb", "random", 20 * 56),
        ("bnb", "set_2", 14),
        ("cold", "set_2", 14),
        ("exhaustive", "random", 9 + 4 * 8),
    ]:
        assert len(runs(name, instance)) == len(set(runs(name, instance))) == count
    experiments = experiments_of(FULL | {"bnb": FULL["bnb"] | {"everywhere": True}})
    assert len(set(runs("literal", ""))) == 20 * 56 + 14


def test_the_literal_sample_follows_its_rule():
    kop, random = published("kop", ["limits", "budget"]), published("random", SETTING)
    weakest = random[random.net_thrust == random.net_thrust.min()]
    too_long = weakest.budget[weakest.published_bnb_seconds > 300].min()
    expected = {
        Case(instance, gravity=row.gravity, net_thrust=row.net_thrust, budget=row.budget)
        for instance in ("random_00", "random_01")
        for row in weakest[weakest.budget < too_long].itertuples()
    }
    cheapest = kop.loc[kop.groupby("limits").published_bnb_hours.idxmin()].itertuples()
    expected |= {Case("set_2", row.limits, "free-free", budget=row.budget) for row in cheapest}
    assert {case for job in experiments_of(FULL)["literal"].jobs.values() for case in cases_of(job["grid"])} == expected


def test_a_solver_waits_only_for_those_that_it_imports():
    """Whatever compiles again is run again, so a needless wait would be a needless rerun."""
    assert compiled_before("lns") == compiled_before("route") == []
    assert compiled_before("fast") == ["route"]
    assert set(compiled_before("exact")) == {"fast", "route"}
    assert set(compiled_before("exhaustive")) == {"bnb", "lns", "route"}


@pytest.mark.slow
def test_lint_is_clean(clone):
    assert "good condition" in snakemake(clone, "--lint")


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["recompte=False", "random={instanses: 3}"])
def test_a_misspelt_setting_is_an_error(clone, setting):
    said = snakemake(clone, "--dry-run", "--config", setting, succeeds=False)
    assert re.search("'(recompte|instanses)' was unexpected", said)


@pytest.mark.slow
def test_a_fresh_clone_recomputes_everything_unless_told_not_to(clone):
    solving = {f"run_{name}" for name in experiments_of(FULL)}
    assert solving | {"claims", "publish"} <= would_run(clone)
    if (clone / "experiments/results").exists():
        redrawn = would_run(clone, "--config", "recompute=False")
        assert "claims" in redrawn
        assert not solving & redrawn
        assert solving & would_run(clone, "--config", "recompute=[bnb,fast]") == {"run_bnb", "run_fast"}
    assert "recompute names fats" in snakemake(clone, "--dry-run", "--config", "recompute=[fats]", succeeds=False)


@pytest.mark.slow
def test_a_killed_run_resumes_and_keeps_what_was_finished(run):
    assert 0 < len(run["finished"]) < 3
    assert {file: file.stat().st_mtime_ns for file in run["finished"]} == run["finished"]
    assert len(Results(run["folder"] / "results").read("lns")) == (2 + 2 * 2 * 2) * 2


@pytest.mark.slow
def test_every_artefact_is_made_and_marked_as_reduced(run):
    for file in ARTEFACTS:
        assert (run["folder"] / file).stat().st_size > 100
        assert file.startswith("figures") or "Reduced grid" in (run["folder"] / file).read_text(encoding="utf-8")
    assert "runs/tiny/RESULTS.md" in run["said"]


@pytest.mark.slow
def test_the_run_agrees_with_the_committed_results(run, capsys):
    assert check(run["folder"])
    assert "copied" not in capsys.readouterr().out


@pytest.mark.slow
def test_the_kop_optima_are_right_and_their_plans_can_be_flown(run, assert_flyable):
    table = pd.read_csv(run["folder"] / "tables/kop_boundaries.csv").set_index(["limits", "budget"])
    columns = {("free", "free"): "exact", ("rest", "free"): "exact_rest_free", ("rest", "rest"): "exact_rest_rest"}
    with (DATA / "kop_optima.csv").open() as file:
        known = [row for row in csv.DictReader(file) if row["budget"] == "10"]
    found = [table.loc[(row["limits"], 10), columns[row["start_velocity"], row["end_velocity"]]] for row in known]
    assert found == [float(row["optimum"]) for row in known]
    plans = list(run["folder"].glob("results/exact/plans/set_2*.json"))
    assert len(plans) == len(known) == 6
    for plan in plans:
        assert_flyable(dv.read_plan(plan))


@pytest.mark.slow
def test_a_reward_does_not_depend_on_the_job_that_found_it(run):
    for method in "lns", "fast":
        last = Results(run["folder"] / "results").read(method, family=RANDOM).iloc[-1]
        (case,) = cases_of({name: [last[name]] for name in ("instance", "gravity", "net_thrust", "budget")})
        plan = dv.solve(case.problem(), method, seed=last.seed)
        assert (plan.reward, plan.duration) == pytest.approx((last.reward, last.duration), abs=1e-5)


@pytest.mark.slow
def test_only_what_depends_on_a_change_reruns(clone, run):
    assert would_run(clone, *TINY) == set()
    with edited(clone / "experiments/reporting/style.py", '"font.size": 9', '"font.size": 10'):
        restyled = would_run(clone, *TINY)
        assert "kop_results" in restyled
        assert not [rule for rule in restyled if rule.startswith("run_")]
    with edited(clone / "experiments/simulation/quadrotor.py", "STEP = 0.01", "STEP = 0.02"):
        assert would_run(clone, *TINY) == {"run_flight", "collect", "flight_results", "claims", "all"}
    with edited(clone / TINY[1], "set_2_budgets: [10]", "set_2_budgets: [15]"):
        assert would_run(clone, *TINY) == {"run_progress", "collect", "progress_results", "claims", "all"}


@pytest.mark.slow
def test_a_changed_solver_reruns_its_own_experiments(clone, run):
    (clone / "dvop_planner").unlink()
    shutil.copytree(ROOT / "dvop_planner", clone / "dvop_planner")
    try:
        with edited(clone / "dvop_planner/cli/commands.py", "\nimport ", "\nimport math\nimport "):
            assert would_run(clone, *TINY) == set()
        with edited(clone / "dvop_planner/exact/search.py", "\nimport ", "\nimport math\nimport "):
            solving = {rule for rule in would_run(clone, *TINY) if rule.startswith("run_")}
            assert solving == {"run_exact", "run_proof", "run_flight"}
    finally:
        shutil.rmtree(clone / "dvop_planner")
        (clone / "dvop_planner").symlink_to(ROOT / "dvop_planner")


@pytest.mark.slow
def test_the_report_has_captions(clone, run):
    snakemake(clone, *TINY, "--report", "report.html")
    assert "from rest and from rest to rest" in (clone / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_real_flight_log_joins_the_tracking_table_and_nothing_is_simulated(clone):
    plan_file = "experiments/results/flight/plans/simulated_21.json"
    shutil.copy(clone / plan_file, clone / "my plan.json")
    log = dv.read_plan(clone / plan_file).trajectory.sample(0.05)
    log.assign(t=log.t + 100, z=log.z + 0.25).to_csv(clone / "my log.csv")
    logs = [{"flight_log": "my log.csv", "plan_file": "my plan.json"}]
    settings = {"folder": "runs/flight", "publish": False, "recompute": False, "flight": {"logs": logs}}
    (clone / "logs.yaml").write_text(yaml.safe_dump(settings))
    snakemake(clone, "runs/flight/tables/flight_tracking.md", "--configfile", "logs.yaml")

    run = clone / "runs/flight"
    assert [job.name for job in run.glob("jobs/*/*")] == ["log_1"]
    row = pd.read_csv(run / "tables/flight_tracking.csv").set_index("source").loc["measured (my log)"]
    assert (row.rmse, row.miss_xy, row.published_rmse) == pytest.approx((0.25, 0, 0.671), abs=0.005)
    assert "estimated: t = 100.000 s" in (run / "tables/flight_tracking.md").read_text(encoding="utf-8")
