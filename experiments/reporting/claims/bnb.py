"""The branch and bound's exactness and time: sections 5 and 6.2, and Figure 7."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.cases import Case
from experiments.families import RANDOM, SET_2
from experiments.reporting.claims.verdicts import Claim, every, share, span, trends
from experiments.reporting.results import CASE, SETTING, Results, published

ORDERS = 0.5  # of magnitude
NEAR_TOTAL = 2 / 3  # of all rewards
LEAST_CORRELATION = 0.5
_ACCELERATED = "the search is accelerated, so a node costs far less than in the paper"


def claims(results: Results) -> Iterator[Claim]:
    yield from _exactness(results)
    yield from _against_the_lns(results)
    yield from _trends(results)
    yield Claim("Tables 1 to 3", "The computation times", "C++ on an i7-13700KF", "see `times.md`", "–", None)


def _exactness(results: Results) -> Iterator[Claim]:
    found = results.read("bnb").set_index(CASE).reward
    optima = results.read("exact").set_index(CASE).reward
    optimal = found == optima.reindex(found.index)
    sample = results.table("bnb_cross_check").query("finished")
    yield Claim(
        "Section 5",
        "The BnB is exact if its flight times are",
        "exact, as far as its NLPs are",
        f"accelerated, the optimum in {share(optimal, 'cases')}; the literal search in "
        f"{share(sample.literal == sample.exact, 'cases')}",
        "pruning with the cone program's lower bounds, `bnb` always finds the optimum that `exact` proves",
        every(optimal),
        "as in the paper, on its flight times: IPOPT's can be too long, and then lose an optimum (docs/paper.md)",
        revised="The test asked the literal search for every optimum, on a sample in which we had put a known miss.",
    )


def _against_the_lns(results: Results) -> Iterator[Claim]:
    """Our LNS is quicker than the paper's, which must not be what makes the claim true."""
    paper = published("random", SETTING).astype(dict.fromkeys(SETTING, float)).set_index(SETTING)
    sample = RANDOM.rows_of(results.table("bnb_cross_check").query("finished"))
    sample = sample.join(results.read("lns").groupby(CASE).cpu_seconds.mean().rename("lns_seconds"), on=CASE)
    means = sample.groupby(SETTING)[["literal_seconds", "lns_seconds"]].mean().join(paper, how="inner")

    over_our_lns = (means.literal_seconds / means.lns_seconds).median()
    over_their_lns = (means.literal_seconds / means.published_lns_seconds).median()
    theirs = paper.published_bnb_seconds / paper.published_lns_seconds

    def near_1000(ratio: float) -> bool:
        return abs(np.log10(ratio) - 3) <= ORDERS

    yield Claim(
        "Section 6.2",
        "The BnB takes three orders of magnitude longer than the LNS",
        f"generally 1,000 times; the median of Table 3 is {theirs.median():.0f}, and its largest {theirs.max():,.0f}",
        f"on {len(means)} cheap settings, where Table 3 has {theirs[means.index].median():.0f}, the literal search "
        f"takes {over_their_lns:,.0f} times as long as the paper's LNS, and {over_our_lns:,.0f} times as long as ours",
        f"the median ratio of the literal search to one run of either LNS is within {ORDERS} orders of 1,000",
        near_1000(over_our_lns) and near_1000(over_their_lns) if len(means) else None,
        "only on the sample that the literal search ran on",
        contradicted=not near_1000(theirs.median()),
        revised="It was first left untested, and then judged by our LNS alone, whose speed made it pass.",
    )


def peaks_near_total(rows: pd.DataFrame, cost: str, reward: str, total: float, within: list[str]) -> pd.Series:
    """Tell for each group whether its costliest budget collects most of the reward, and no smaller one collects all."""

    def peaks(group: pd.DataFrame) -> bool:
        peak = group.loc[group[cost].idxmax()]
        budgets_for_all = group.budget[group[reward] == total]
        return peak[reward] >= NEAR_TOTAL * total and not (budgets_for_all < peak.budget).any()

    groups = [group for _, group in rows.dropna(subset=cost).groupby(within) if len(group) > 2]
    return pd.Series([peaks(group) for group in groups], dtype=bool)


def _peak(cases: str, rows: pd.DataFrame, published_time: str, instance: str, within: list[str], groups: str) -> Claim:
    """Test where the time peaks in each group of rows. `instance` is any that has the rows' total reward."""
    total = sum(Case(instance).problem().rewards)
    theirs = peaks_near_total(rows, published_time, "published_bnb", total, within)
    by_time = peaks_near_total(rows, "bnb_seconds", "bnb", total, within)
    by_nodes = peaks_near_total(rows, "bnb_nodes", "bnb", total, within)
    return Claim(
        "Section 6.2",
        f"The BnB's time peaks as the reward nears the total, on {cases}",
        share(theirs, groups),
        f"{share(by_time, groups)}; its nodes in {by_nodes.sum()}",
        "the slowest budget collects two thirds of the total or more, and no smaller budget collects all",
        every(by_time),
        _ACCELERATED,
    )


def _trends(results: Results) -> Iterator[Claim]:
    random = results.random().dropna(subset="published_bnb")
    kop = results.kop()
    kop = kop.assign(bnb=kop.cold, bnb_seconds=kop.cold_seconds, bnb_nodes=kop.cold_nodes)  # as the paper seems to run
    vehicle = ["gravity", "net_thrust"]
    yield _peak("random instances", random, "published_bnb_seconds", RANDOM.instance(0), vehicle, "vehicles")
    yield _peak("Set 2", kop, "published_bnb_hours", SET_2.name, ["limits"], "tables")

    columns = ["published_bnb_seconds", "bnb_seconds", "bnb_nodes"]
    by_thrust = random.groupby(vehicle, as_index=False)[columns].mean()
    falls = {column: trends(by_thrust, column, "net_thrust", ["gravity"]) < 0 for column in columns}
    yield Claim(
        "Table 3",
        "The BnB's time falls as the thrust grows",
        share(falls["published_bnb_seconds"], "gravities"),
        f"{share(falls['bnb_seconds'], 'gravities')}; its nodes in {falls['bnb_nodes'].sum()}",
        "for the mean over the budgets, the rank correlation is negative at all gravities",
        every(falls["bnb_seconds"]),
        _ACCELERATED,
    )
    agreement = random[columns].corr("spearman").published_bnb_seconds
    yield Claim(
        "Table 3",
        "Which settings take the BnB longest",
        f"{span(random.published_bnb_seconds, ',.1f')} s",
        f"{span(random.bnb_seconds, '.3f')} s; rank correlation {agreement.bnb_seconds:.2f}, "
        f"by nodes {agreement.bnb_nodes:.2f}",
        f"the rank correlation of our mean times with the published ones is {LEAST_CORRELATION} or more",
        agreement.bnb_seconds >= LEAST_CORRELATION if len(random) > 2 else None,
        _ACCELERATED,
    )
