"""The table of families: what reads it, and that nothing outside it falls through to a default."""

import pandas as pd
import pytest
import yaml

import dvop_lib as dv
from experiments import ROOT, families
from experiments.cases import Case, cases_of
from experiments.families import RANDOM, SET_2, Family
from experiments.workflow import jobs, settings
from experiments.workflow.settings import check_settings

SMALL = Family(
    "random_small",  # begins with another family's name
    "Small random instances",
    lambda seed: dv.instances.random_ball(seed, size=4),
    section="small",
    heuristics=("fast",),
    is_seeded=True,
    checks_proofs=True,
)
SIZES = {"instances": 2, "budgets": [10, 20], "fast_runs": 3}


def read_settings(name):
    return yaml.safe_load((ROOT / "experiments" / "settings" / f"{name}.yaml").read_text(encoding="utf-8"))


@pytest.fixture
def full():
    return read_settings("full")


@pytest.fixture
def add_family(monkeypatch):
    def add(family):
        table = (*families.FAMILIES, family)
        for module in families, jobs, settings:
            monkeypatch.setattr(module, "FAMILIES", table)

    return add


@pytest.mark.parametrize("name", ["full", "quick", "tiny", "bnb_everywhere"])
def test_the_shipped_settings_are_valid(full, name):
    for key, value in read_settings(name).items():
        full[key] = full[key] | value if isinstance(value, dict) else value
    check_settings(full)
    assert all(experiment.jobs for experiment in jobs.experiments_of(full).values())


@pytest.mark.parametrize("instance", ["7", "random", "random_x", "set_3", "set_2_1", "randomly_1"])
def test_an_instance_of_no_family_is_an_error(instance):
    with pytest.raises(LookupError, match=f"has the instance '{instance}'"):
        Case(instance, budget=10).problem()
    with pytest.raises(LookupError, match=f"has the instance '{instance}'"):
        SET_2.rows_of(pd.DataFrame({"instance": ["set_2", instance]}))


def test_a_new_row_gets_its_jobs_and_changes_no_other(full, add_family):
    before = jobs.experiments_of(full)
    add_family(SMALL)
    check_settings(full | {"small": SIZES})
    expected = {Case(f"random_small_0{seed}", budget=budget) for seed in (0, 1) for budget in (10, 20)}
    for name, experiment in jobs.experiments_of(full | {"small": SIZES}).items():
        if name in ("fast", "exact", "proof"):
            assert set(cases_of(experiment.jobs.pop("random_small_00")["grid"])) == expected
        assert experiment == before[name]
    assert Case("random_small_01", budget=10).problem() == dv.instances.random_ball(1, budget=10, size=4)


def test_a_new_family_is_not_counted_as_another(add_family):
    add_family(SMALL)
    rows = pd.DataFrame({"instance": ["random_00", "random_small_00", "set_2", "random_100"]})
    assert list(RANDOM.rows_of(rows).instance) == ["random_00", "random_100"]
    assert list(SMALL.rows_of(rows).instance) == ["random_small_00"]


@pytest.mark.parametrize(
    ("family", "added", "message"),
    [
        (SMALL, {}, "'small' is a required property"),
        (SMALL, {"small": {"instances": 2, "budgets": [10]}}, "settings.small: 'fast_runs' is a required property"),
        (SMALL, {"small": SIZES | {"lns_runs": 1}}, "'lns_runs' was unexpected"),
        (SMALL, {"small": SIZES | {"budgets": [0]}}, "settings.small.budgets.0"),
        (SMALL._replace(options=("winds",)), {"small": SIZES}, "unknown option winds"),
        (SMALL._replace(section="flight"), {}, "section flight, which is taken"),
    ],
)
def test_the_settings_of_a_family_are_checked(full, add_family, family, added, message):
    add_family(family)
    with pytest.raises(ValueError, match=message):
        check_settings(full | added)


def test_an_unknown_heuristic_is_an_error(full, monkeypatch):
    monkeypatch.setattr(jobs, "HEURISTICS", ("lns", "fats"))
    with pytest.raises(ValueError, match="heuristic fats"):
        jobs.experiments_of(full)
