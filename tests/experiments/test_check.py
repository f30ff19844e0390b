"""`make check`, on copies of the committed results that pose as reruns."""

import shutil

import pandas as pd
import pytest

from experiments.reporting.results import COMMITTED
from experiments.workflow.check import check, keep_committed, main

SMALL = ("cold", "literal", "baselines", "exhaustive", "flight")


def edit(file, change):
    change(pd.read_csv(file)).to_csv(file, index=False)


@pytest.fixture
def committed(tmp_path):
    for name in SMALL:
        shutil.copytree(COMMITTED / name, tmp_path / "committed" / name, ignore=shutil.ignore_patterns("plans"))
    return tmp_path / "committed"


@pytest.fixture
def rerun(committed, tmp_path):
    run = tmp_path / "run"
    shutil.copytree(committed, run / "results")
    for jobs in run.glob("results/*/jobs.csv"):
        edit(jobs, lambda rows: rows.assign(started="later"))
    (run / "tables").mkdir()
    (run / "tables/provenance.csv").write_text("experiment\ncold\n")
    return run


@pytest.mark.parametrize(
    ("file", "column", "change", "agrees"),
    [
        ("cold/runs.csv", "cpu_seconds", 100, True),
        ("cold/runs.csv", "reward", 5, False),
        ("cold/runs.csv", "nodes", 1, False),
        ("cold/runs.csv", "duration", 0.01, False),
        ("baselines/runs.csv", "reward", float("nan"), False),
        ("exhaustive/summary.csv", "open_bnb", 1, False),
        ("exhaustive/summary.csv", "mean_cost_gap", 0.0005, True),
        ("exhaustive/summary.csv", "mean_cost_gap", 0.002, False),
        ("exhaustive/gaps.csv", "median", 0.002, False),
        ("flight/errors.csv", "rmse", 0.0005, True),
        ("flight/errors.csv", "rmse", 0.002, False),
        ("flight/presets.csv", "miss", 0.002, False),
    ],
)
def test_one_value_beyond_its_tolerance_fails_and_is_named(rerun, committed, capsys, file, column, change, agrees):
    edit(
        rerun / "results" / file, lambda rows: rows.assign(**{column: rows[column] + [change, *[0] * (len(rows) - 1)]})
    )
    assert check(rerun, committed) is agrees
    said = capsys.readouterr().out
    assert f"\n{int(not agrees)} of " in said
    assert agrees or (file in said and f"{column} is" in said)


def test_only_a_reduced_grid_may_lack_rows_and_none_may_have_others(rerun, committed):
    edit(rerun / "results/cold/runs.csv", lambda rows: rows[rows.budget == 10])
    assert check(rerun, committed) is False
    edit(rerun / "tables/provenance.csv", lambda rows: rows.assign(note="Reduced"))
    assert check(rerun, committed) is True
    edit(rerun / "results/cold/runs.csv", lambda rows: rows.assign(budget=11))
    assert check(rerun, committed) is False


def test_a_file_whose_rows_cannot_be_paired_is_an_error(rerun, committed):
    for folder in committed, rerun / "results":
        shutil.copy(folder / "cold/runs.csv", folder / "cold/novel.csv")
    with pytest.raises(LookupError, match=r"novel\.csv"):
        check(rerun, committed)


def test_a_search_that_its_time_limit_stopped_is_not_compared(rerun, committed):
    edit(rerun / "results/literal/runs.csv", lambda rows: rows.assign(nodes=1, finished=False))
    assert check(rerun, committed) is True


@pytest.mark.parametrize("file", ["results/flight/presets.csv", "tables/provenance.csv"])
def test_an_unfinished_run_fails(rerun, committed, file):
    (rerun / file).unlink()
    assert check(rerun, committed) is False


def test_a_full_run_is_compared_with_the_results_that_it_replaced(rerun, committed):
    keep_committed(rerun, committed)
    edit(rerun / "results/cold/runs.csv", lambda rows: rows.assign(nodes=1))
    shutil.copytree(rerun / "results", committed, dirs_exist_ok=True)
    keep_committed(rerun, committed)  # as a second `make all` does
    assert check(rerun, committed) is False


def test_neither_a_missing_run_nor_a_copy_of_the_committed_results_passes(rerun, tmp_path):
    with pytest.raises(SystemExit, match="missing"):
        main([str(tmp_path / "nothing")])
    shutil.copytree(COMMITTED, rerun / "results", dirs_exist_ok=True, ignore=shutil.ignore_patterns("plans"))
    with pytest.raises(SystemExit, match="no rerun"):
        main([str(rerun)])
