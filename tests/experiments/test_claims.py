"""The committed results, and that the verdicts on them follow the data."""

import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import dvop_lib as dv
from experiments import ROOT
from experiments.cases import Case
from experiments.families import RANDOM, SET_2, SET_64
from experiments.reporting import overview, review
from experiments.reporting.claims import claims
from experiments.reporting.claims.bnb import peaks_near_total
from experiments.reporting.claims.bounds import late_slope
from experiments.reporting.claims.random_instances import standard_errors
from experiments.reporting.claims.verdicts import CONDITIONAL, CONSISTENT, DIFFERS, MIXED, REPRODUCED, UNTESTED, trends
from experiments.reporting.results import CASE, COMMITTED, Results
from experiments.workflow.jobs import SNAKEMAKE_MB, experiments_of
from experiments.workflow.reports import ARTEFACTS, REPORTS
from tests.stored_cases import DATA

THREE_ORDERS = "The BnB takes three orders of magnitude longer than the LNS"


@cache
def verdicts(folder=None):
    return {claim.claim: claim.verdict for claim in claims(Results(folder, folder))}


@pytest.fixture
def altered(tmp_path):
    """A copy of the committed raw results and tables, in one folder, in which one file is changed."""

    def alter(file, change):
        shutil.copytree(COMMITTED, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("plans"))
        shutil.copytree(ROOT / "tables", tmp_path, dirs_exist_ok=True)
        change(pd.read_csv(tmp_path / file)).to_csv(tmp_path / file, index=False)
        return tmp_path

    return alter


@pytest.mark.parametrize(("file", "page"), [("RESULTS.md", overview.page), ("tables/claims.md", review.page)])
def test_the_committed_page_follows_from_the_committed_results(file, page):
    assert (ROOT / file).read_text(encoding="utf-8") == page(claims(Results()), Results(), "")


def test_the_results_show_every_table_and_figure_and_judge_them_by_claims_that_exist():
    exhibits = overview.exhibits(Results())
    assert {exhibit.name for exhibit in exhibits} == {f"Table {n}" for n in range(1, 6)} | {
        f"Figure {n}" for n in range(1, 11)
    }
    assert {name for exhibit in exhibits for name in exhibit.claims} <= set(verdicts())


@pytest.mark.parametrize(
    ("change", "verdict"),
    [("bnb = bnb", REPRODUCED), ("bnb = bnb - 1", "differs in part"), ("bnb = 0\nlns_best = 0\nlns_pdb = 50", DIFFERS)],
)
def test_a_row_of_the_results_follows_the_data(altered, change, verdict):
    folder = altered("random_gravity.csv", lambda table: table.eval(change))
    results = Results(folder, folder)
    (row,) = (line for line in overview.page(claims(results), results, "").splitlines() if "(#table-3)" in line)
    assert row.endswith(f"| {verdict} |")


@pytest.mark.parametrize(
    ("file", "change", "claim", "before", "after"),
    [
        ("kop_magnitude.csv", "exact = exact - (exact == 295)", "The BnB rewards are optimal", CONDITIONAL, DIFFERS),
        ("kop_per_axis.csv", "proved = budget > 10", "The BnB rewards are optimal", CONDITIONAL, DIFFERS),
        ("random_gravity.csv", "bnb = bnb - 1", "The mean BnB rewards", REPRODUCED, DIFFERS),
        ("kop_magnitude.csv", "bnb = bnb - 5 * (bnb == 295)", "The BnB finds these rewards", CONDITIONAL, DIFFERS),
        (
            "bnb/runs.csv",
            "reward = reward - (index == 99)",
            "The BnB is exact if its flight times are",
            CONDITIONAL,
            DIFFERS,
        ),
        ("kop_magnitude.csv", "lns_mean = 1.1 * lns_mean", "The mean LNS rewards of Set 2", CONDITIONAL, CONDITIONAL),
        ("kop_magnitude.csv", "lns_mean = 0.8 * lns_mean", "The mean LNS rewards of Set 2", CONDITIONAL, DIFFERS),
        ("baselines.csv", "kop_1 = kop_1 - 10", "The rewards of KOP-1", CONDITIONAL, DIFFERS),
        ("kop_per_axis.csv", "cold = cold - 5", "The BnB finds these rewards", CONDITIONAL, DIFFERS),
        ("baselines.csv", "vt_mpc_best = published_vt_mpc", "The rewards of VT-MPC", UNTESTED, CONDITIONAL),
        ("baselines.csv", "vt_mpc_best = 0", "The rewards of VT-MPC", UNTESTED, UNTESTED),
        ("bnb_trees.csv", "open_bnb = 11 * published_open_bnb", "The nodes of the BnB", CONSISTENT, DIFFERS),
        ("lns/runs.csv", "cpu_seconds = cpu_seconds / 3", THREE_ORDERS, DIFFERS, DIFFERS),
        ("bnb_cross_check.csv", "literal_seconds = 8 * literal_seconds", THREE_ORDERS, DIFFERS, CONDITIONAL),
        ("flight_tracking.csv", "rmse = 0", "The RMS tracking error is below 0.5 m", UNTESTED, UNTESTED),
        (
            "flight_tracking.csv",
            "rmse = 0.6\nsource = 'log'",
            "The RMS tracking error is below 0.5 m",
            UNTESTED,
            DIFFERS,
        ),
    ],
)
def test_other_results_get_their_own_verdict(altered, file, change, claim, before, after):
    assert verdicts()[claim] == before
    assert verdicts(altered(file, lambda table: table.eval(change)))[claim] == after


def test_the_workflow_makes_the_claims_wait_for_just_the_tables_that_they_read():
    read = set()

    class Watched(Results):
        def table(self, *names):
            read.update(names)
            return super().table(*names)

    for page in review.page, overview.page:
        page(claims(Watched()), Watched(), "")
    assert read == {name for report in REPORTS for name in report.judges}
    assert {f"tables/{name}.csv" for name in read} <= set(ARTEFACTS)


def test_the_page_gives_every_claim_in_full():
    tested = claims(Results())
    page = review.page(tested, Results(), "")
    for claim in tested:
        assert all(text in page for text in claim if isinstance(text, str))


def test_no_two_claims_share_a_name():
    assert len(verdicts()) == len(claims(Results()))


@pytest.mark.parametrize(("failing", "verdict"), [(0, REPRODUCED), (1, MIXED), (5, DIFFERS)])
def test_a_claim_on_the_bound_is_judged_on_every_instance(altered, failing, verdict):
    folder = altered("bnb_trees.csv", lambda rows: rows.assign(cut=99 - 3 * (rows.instance < f"random_0{failing}")))
    assert verdicts(folder)["The share of nodes cut is over 97 %"] == verdict


def test_the_paper_contradicts_itself_where_its_tables_say_so():
    contradicted = " ".join(claim.published for claim in claims(Results()) if claim.contradicted)
    for figure in "Table 3 is 75", "0.605 to 0.754":  # a median of its ratios; its RMSE
        assert figure in contradicted


def test_the_committed_run_keeps_to_its_budget_of_time_and_memory():
    experiments = experiments_of(yaml.safe_load((ROOT / "experiments/settings/full.yaml").read_text("utf-8")))
    costs = review.costs(Results()).set_index("experiment")
    assert set(costs.index) == set(experiments)
    assert costs.cpu_minutes.sum() < 190  # what the run takes, plus noise; it misses the aim of 150
    assert costs.longest.max() < 10
    for name, experiment in experiments.items():
        assert costs.peak_mb[name] + SNAKEMAKE_MB <= experiment.memory_mb


def test_a_warm_search_starts_from_the_best_run_of_the_lns_and_a_cold_one_from_nothing():
    results = Results()
    best = results.read("lns").groupby(CASE).reward.max()
    warm = pd.concat([results.read("bnb"), results.read("literal", family=RANDOM)]).set_index(CASE)
    assert list(warm.warm_reward) == list(best[warm.index])
    cold = pd.concat([results.read("cold"), results.read("literal", family=SET_2)])
    assert list(cold.warm_reward) == [0] * (14 + 2)


def test_the_time_of_the_bnb_counts_its_table_and_on_random_instances_its_warm_start():
    results = Results()
    cold, warm = results.read("cold"), results.read("bnb", family=RANDOM)
    warm_start = results.read("lns", family=RANDOM).cpu_seconds.sum() / len(warm)
    expected = [
        (cold.cpu_seconds + cold.table_seconds).mean(),
        (warm.cpu_seconds + warm.table_seconds).mean() + warm_start,
    ]
    times = results.table("times")
    assert list(times.seconds[times.method == "`bnb`, accelerated"]) == pytest.approx(expected, abs=1e-4)


def test_no_run_of_vt_mpc_counts_unless_it_converged():
    runs = Results().read("baselines").query("solver == 'vt_mpc' and converged == True")
    table = Results().table("baselines").set_index("budget")
    for column, counted in (
        ("vt_mpc_authors", runs[runs.guess == "hover"]),
        ("vt_mpc_ours", runs[runs.guess != "hover"]),
    ):
        assert table[column].dropna().to_dict() == counted.groupby("budget").reward.max().to_dict()


@pytest.mark.slow
def test_the_stored_plans_fly_and_earn_the_rewards_of_the_tables(assert_flyable):
    for method in "exact", "lns", "fast":
        runs = pd.concat([Results().read(method, family=family) for family in (SET_2, SET_64)])
        best = runs.groupby(CASE).reward.max()
        for key, reward in best.items():
            plan = dv.read_plan(COMMITTED / method / "plans" / f"{Case(*key).name}.json")
            assert_flyable(plan)
            assert (plan.problem, plan.reward) == (Case(*key).problem(), reward)


def test_the_committed_kop_optima_are_the_known_ones():
    known = pd.read_csv(DATA / "kop_optima.csv")
    ours = Results().read("exact", family=SET_2).set_index(["limits", "boundary", "budget"]).reward
    keys = zip(known.limits, known.start_velocity + "-" + known.end_velocity, known.budget, strict=True)
    assert [ours[key] for key in keys] == list(known.optimum)


@pytest.mark.parametrize("limits", ["magnitude", "per-axis"])
def test_a_case_is_the_benchmark_of_its_name(limits):
    assert Case("set_2", limits, budget=15).problem() == dv.instances.tsiligirides_set_2(15, limits)


def test_standard_errors_are_students_t():
    rows = pd.DataFrame({"ours": [5.0], "ours_sd": [1.2], "theirs": [4.5], "instances": [7]})
    expected = stats.ttest_ind_from_stats(5.0, 1.2, 7, 4.5, 1.2, 20).statistic
    assert standard_errors(rows, "ours", "theirs")[0] == pytest.approx(expected)


def test_trends_need_two_points_and_a_constant_has_none():
    rows = pd.DataFrame({"group": [*"aaabbc"], "x": [1, 2, 3, 1, 2, 1], "y": [9, 2, 1, 4, 4, 0]})
    assert list(trends(rows, "y", "x", ["group"])) == pytest.approx([-1, 0])


@pytest.mark.parametrize(
    ("seconds", "peaks"), [([1, 9, 2, 1], True), ([1, 2, 9, 1], True), ([9, 2, 1, 1], False), ([1, 2, 3, 9], False)]
)
def test_a_peak_counts_near_the_total_reward_but_not_beyond_it(seconds, peaks):
    rows = pd.DataFrame({"group": 0, "budget": [10, 20, 30, 40], "reward": [5, 12, 15, 15], "seconds": seconds})
    assert list(peaks_near_total(rows, "seconds", "reward", 15, ["group"])) == [peaks]


def test_a_plateau_has_no_late_slope_and_a_line_keeps_its_own():
    x = np.arange(10.0)
    assert late_slope(pd.DataFrame({"value": x, "mean": np.minimum(x, 4)})) == pytest.approx(0)
    assert late_slope(pd.DataFrame({"value": x, "mean": 3 * x})) == pytest.approx(1)


def test_the_ablation_holds_the_pdb_of_its_raw_runs():
    best = Results().read("ablation", family=RANDOM).query("changed == 'equal_caps'").groupby(CASE).reward.max()
    bnb = Results().read("bnb").set_index(CASE).reward[best.index]
    table = Results().table("lns_ablation").set_index("kind")
    assert table.equal_caps_pdb["random"] == pytest.approx((100 - 100 * best / bnb).mean(), abs=1e-4)


def test_the_progress_table_holds_the_best_reward_of_the_first_tenth_of_a_second():
    curves = pd.concat([Results().read("progress", "curves", family) for family in (SET_2, SET_64)])
    early = curves.assign(reward=curves.reward.where(curves.cpu_seconds <= 0.1, 0))
    expected = early.groupby(["instance", "budget", "seed"]).reward.max().groupby(["instance", "budget"]).mean()
    assert list(Results().table("lns_progress").at_0_1_s) == pytest.approx(list(expected), abs=1e-4)
