"""The branch and bound's exactness and time: sections 5 and 6.2, and Figure 7."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.cases import Case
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
    found, optima = (results.read(method).set_index(CASE).reward for method in ("bnb", "exact"))
    optimal, sample = found == optima.reindex(found.index), results.table("bnb_cross_check").query("finished")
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
    sample = results.table("bnb_cross_check").query("finished and instance != 'set_2'")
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
    """Whether each group costs most where much of the reward is collected, but not where all is and time to spare."""

    def peaks(group: pd.DataFrame) -> bool:
        peak, complete = group.loc[group[cost].idxmax()], group.budget[group[reward] == total]
        return peak[reward] >= NEAR_TOTAL * total and not (complete < peak.budget).any()

    groups = [group for _, group in rows.dropna(subset=cost).groupby(within) if len(group) > 2]
    return pd.Series([peaks(group) for group in groups], dtype=bool)


def _trends(results: Results) -> Iterator[Claim]:
    random = results.random().dropna(subset="published_bnb")
    kop = results.kop()
    kop = kop.assign(bnb=kop.cold, bnb_seconds=kop.cold_seconds, bnb_nodes=kop.cold_nodes)  # as the paper seems to run
    for where, on, rows, theirs, instance, within, groups in [
        ("Section 6.2", "random instances", random, "published_bnb_seconds", "random_0", SETTING[:2], "vehicles"),
        ("Section 6.2", "Set 2", kop, "published_bnb_hours", "set_2", ["limits"], "tables"),
    ]:
        total = sum(Case(instance).problem().rewards)
        peaked, peaks, nodes = (
            peaks_near_total(rows, cost, reward, total, within)
            for cost, reward in [(theirs, "published_bnb"), ("bnb_seconds", "bnb"), ("bnb_nodes", "bnb")]
        )
        yield Claim(
            where,
            f"The BnB's time peaks as the reward nears the total, on {on}",
            share(peaked, groups),
            f"{share(peaks, groups)}; its nodes in {nodes.sum()}",
            "the slowest budget collects two thirds of the total or more, and no smaller budget collects all",
            every(peaks),
            _ACCELERATED,
        )
    columns = ["published_bnb_seconds", "bnb_seconds", "bnb_nodes"]
    by_thrust = random.groupby(["gravity", "net_thrust"], as_index=False)[columns].mean()
    fell, falls, nodes = (trends(by_thrust, column, "net_thrust", ["gravity"]) < 0 for column in columns)
    yield Claim(
        "Table 3",
        "The BnB's time falls as the thrust grows",
        share(fell, "gravities"),
        f"{share(falls, 'gravities')}; its nodes in {nodes.sum()}",
        "for the mean over the budgets, the rank correlation is negative at all gravities",
        every(falls),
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
