"""The paper's quantitative claims, each with the test that our results must pass. The verdicts are computed.

The tolerances below were fixed before the experiments were first run.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from experiments.summaries import SETTING, Results, published

GAIN_POINTS = 0.5  # the paper gives its gain in whole per cent
LNS_MEAN_SHARE = 0.02
PDB_POINTS = 2.0
FALSE_ALARM = 0.05  # for all the settings of a table together
PUBLISHED_INSTANCES = 20
LEAST_DEVIATION = PUBLISHED_INSTANCES**-0.5  # that of 20 whole numbers, one of them different; none may be 0
GAP_FACTOR = 2.0  # the exhaustive rows come from another random instance than the paper's
NODES_FACTOR = 10.0
ORDERS = 0.5  # of magnitude

REPRODUCED, CONDITIONAL, DIFFERS = "reproduced", "reproduced under a stated condition", "differs"
UNTESTED = "cannot be tested here"
_FREE_ENDS = "start and end velocities are free, though the problem statement has both at rest"
_OTHER_INSTANCE = "on our own random instance, since the paper's is not printed"


class Claim(NamedTuple):
    where: str
    claim: str
    published: str
    ours: str
    test: str
    holds: bool | None  # None: these results cannot tell
    condition: str = ""

    @property
    def verdict(self) -> str:
        if self.holds is None:
            return UNTESTED
        return DIFFERS if not self.holds else CONDITIONAL if self.condition else REPRODUCED


def claims(results: Results) -> list[Claim]:
    return [claim for part in (_kop, _random, _times, _bounds, _lns, _flight) for claim in part(results)]


def every(passed: pd.Series) -> bool | None:
    """An empty test shows nothing."""
    return bool(passed.all()) if len(passed) else None


def trends(rows: pd.DataFrame, value: str, along: str, within: list[str]) -> pd.Series:
    """Spearman's rank correlation in each group that has two points or more; 0 for a constant."""
    groups = [group for _, group in rows.groupby(within) if len(group) > 1]
    return pd.Series([group[[value, along]].corr("spearman").iloc[0, 1] for group in groups], dtype=float).fillna(0)


def standard_errors(rows: pd.DataFrame, ours: str, theirs: str) -> pd.Series:
    """How far two means over different instances lie apart. The paper gives no deviations, so ours serve for both."""
    deviation = rows[f"{ours}_sd"].clip(lower=LEAST_DEVIATION)
    return (rows[ours] - rows[theirs]) / (deviation * np.sqrt(1 / rows.instances + 1 / PUBLISHED_INSTANCES))


def _share(passed: pd.Series, of: str) -> str:
    return f"{passed.sum()} of {len(passed)} {of}"


def _span(values: pd.Series, form: str = ".2f") -> str:
    ends = dict.fromkeys(f"{end:{form}}" for end in (values.min(), values.max()))
    return "–" if values.isna().all() else " to ".join(ends)


def _kop(results: Results) -> Iterator[Claim]:
    rows, paper = results.kop().dropna(subset="published_bnb"), published("kop", ["limits", "budget"])
    equal, equal_at_rest = (rows.exact == rows.published_bnb) & rows.proved, rows.exact_rest_rest == rows.published_bnb
    yield Claim(
        "KOP tables",
        "The BnB rewards are optimal",
        _span(paper.published_bnb, "g"),
        f"equal in {_share(equal, 'rows')}; at rest in {_share(equal_at_rest[rows.exact_rest_rest.notna()], 'rows')}",
        "every reward equals the optimum that `exact` proves",
        every(equal),
        "" if equal_at_rest.all() else _FREE_ENDS,
    )
    at_rest = 100 * (rows.exact_rest_rest / rows.published_earlier - 1).max()
    yield Claim(
        "Abstract",
        "Rewards improve on the earlier solvers by up to 37 %",
        "37 %",
        f"{rows.gain.max():.1f} %; {rows.gain_like_for_like.max():.1f} % over VT-MPC when both start at rest; "
        f"{at_rest:.1f} % at rest at both ends",
        f"the largest gain over the best quoted earlier reward is within {GAIN_POINTS} points",
        abs(rows.gain.max() - 37) <= GAIN_POINTS if len(rows) else None,
        "" if abs(at_rest - 37) <= GAIN_POINTS else _FREE_ENDS,
    )
    gain, their_gain = (100 * (rows[c] / rows.published_earlier - 1).max() for c in ("lns_best", "published_lns_best"))
    yield Claim(
        "Conclusion",
        "Both solvers, so the LNS too, improve by up to 37 %",
        f"37 %; its own tables give the LNS {their_gain:.1f} %",
        f"{gain:.1f} %",
        f"the largest gain of `lns` is at least 37 %, less {GAIN_POINTS} points",
        gain >= 37 - GAIN_POINTS if len(rows) else None,
        _FREE_ENDS,
    )
    ratios = rows.lns_mean / rows.published_lns_mean
    yield Claim(
        "KOP tables",
        "The mean LNS rewards",
        _span(paper.published_lns_mean, "g"),
        f"{100 * ratios.mean():.1f} % of those on average, {_span(100 * ratios, '.1f')} % by row",
        f"within {100 * LNS_MEAN_SHARE:g} % on average",
        abs(ratios.mean() - 1) <= LNS_MEAN_SHARE if len(rows) else None,
        _FREE_ENDS,
    )
    matched = rows.lns_best >= rows.published_earlier
    yield Claim(
        "KOP tables",
        "The LNS is at least as good as the earlier solvers",
        _share(rows.published_lns_best >= rows.published_earlier, "rows"),
        _share(matched, "rows"),
        "the best run reaches the best quoted earlier reward in every row",
        every(matched),
        _FREE_ENDS,
    )
    yield Claim(
        "KOP tables", "The rewards of KOP-1, KOP-6 and VT-MPC", "see the tables", "quoted, not rerun", "–", None
    )


def _random(results: Results) -> Iterator[Claim]:
    rows, paper = results.random().dropna(subset="published_bnb"), published("random", SETTING)
    for name, ours, theirs in ("BnB", "exact", "published_bnb"), ("LNS", "lns_best", "published_lns"):
        distances = standard_errors(rows, ours, theirs).abs()
        critical = stats.t.isf(FALSE_ALARM / 2 / max(len(rows), 1), rows.instances.min() - 1)
        yield Claim(
            "Random tables",
            f"The mean {name} rewards",
            f"{rows[theirs].mean():.2f} on average",
            f"{rows[ours].mean():.2f}; at most {distances.max():.1f} standard errors apart in {len(rows)} settings",
            f"no setting is over {critical:.1f} standard errors off (t test, {100 * FALSE_ALARM:g} %, Bonferroni)",
            every(distances <= critical),
        )
    yield Claim(
        "Random tables",
        "The LNS's deviation from the optimum, PDB",
        f"{rows.published_pdb.mean():.1f} % on average",
        f"{rows.lns_pdb.mean():.1f} %",
        f"the mean over all settings is within {PDB_POINTS:g} points",
        abs(rows.lns_pdb.mean() - rows.published_pdb.mean()) <= PDB_POINTS if len(rows) else None,
    )
    worst = results.cases("random").lns_pdb.max()
    for where, limit in ("Introduction", 20), ("Conclusion", 18):
        yield Claim(
            where,
            f"The gap between LNS and BnB stays below {limit} %",
            f"at most {paper.published_pdb.max():.1f} %",
            f"at most {rows.lns_pdb.max():.1f} %; on single instances up to {worst:.0f} %",
            f"every setting's mean PDB is below {limit} %",
            every(rows.lns_pdb < limit),
        )
    by_thrust = rows.groupby(["gravity", "net_thrust"], as_index=False)[["lns_pdb", "published_pdb"]].mean()
    for name, table, along, within, groups in [
        ("budget", rows, "budget", ["gravity", "net_thrust"], "vehicles"),
        ("thrust", by_thrust, "net_thrust", ["gravity"], "gravities"),
    ]:
        falls, fell = (trends(table, column, along, within) < 0 for column in ("lns_pdb", "published_pdb"))
        yield Claim(
            "Random tables",
            f"The PDB falls as the {name} grows",
            _share(fell, groups),
            _share(falls, groups),
            f"the rank correlation is negative for all {groups}",
            every(falls),
        )


def _times(results: Results) -> Iterator[Claim]:
    checked, paper = results.cross_check(), published("random", SETTING)
    everywhere = len(checked[checked.instance.str.startswith("random")]) == len(results.cases("random"))
    optimal = checked.bnb == checked.exact
    yield Claim(
        "Branch and bound",
        "The BnB solves the problem exactly",
        "exact, if its NLPs are",
        f"`bnb` found the optimum in {_share(optimal, 'cases')}; its NLP can reject a route that just fits",
        "every reward of `bnb` equals the optimum that `exact` proves",
        every(optimal),
        "" if everywhere else "on the cross-check's cases only; its pruning by local optima is no proof",
    )
    means = checked.groupby(SETTING)[["bnb_seconds", "lns_seconds"]].mean()
    ratio = (means.bnb_seconds / means.lns_seconds).median()
    yield Claim(
        "Random tables",
        "The BnB takes three orders of magnitude longer than the LNS",
        f"1,000 times; its own tables give {(paper.published_bnb_seconds / paper.published_lns_seconds).median():.0f}",
        f"{ratio:.0f} times, on {len(means)} settings",
        f"the median ratio is within {ORDERS} orders; needs `bnb` on every setting",
        abs(np.log10(ratio) - 3) <= ORDERS if everywhere else None,
    )
    seconds = results.random().groupby("budget")[["lns_seconds", "published_lns_seconds"]].mean()
    peak = seconds.lns_seconds.idxmax()
    yield Claim(
        "Random tables",
        "The LNS's time peaks before all rewards are collected",
        f"at a budget of {paper.groupby('budget').published_lns_seconds.mean().idxmax():g} s",
        f"at {peak:g} s",
        "the mean time is greatest at neither the least nor the largest budget",
        seconds.index.min() < peak < seconds.index.max() if len(seconds) > 2 else None,
    )
    yield Claim(
        "KOP and random tables",
        "The computation times",
        "C++ on an i7-13700KF",
        "other code on another machine: see times.md",
        "–",
        None,
    )


def _bounds(results: Results) -> Iterator[Claim]:
    rows = results.bounds().dropna(subset="published_cut")

    def on_our_instance(where: str, claim: str, theirs: str, ours: str, test: str, passed: pd.Series) -> Claim:
        return Claim(where, claim, theirs, ours, test, every(passed), _OTHER_INSTANCE)

    for where, claim, column, test, passed in [
        ("Introduction", "The mean reward gap is under 8 %", "mean_reward_gap", "under 8 %", rows.mean_reward_gap < 8),
        ("BnB evaluation", "The bound cuts over 97 % of the nodes", "cut", "over 97 %", rows.cut > 97),
    ]:
        theirs, ours = (
            f"{_span(rows[name], '.5g' if column == 'cut' else '.2f')} %" for name in (f"published_{column}", column)
        )
        yield on_our_instance(where, claim, theirs, ours, f"{test} in every row", passed)
    for claim, column, factor in [
        ("The mean reward gaps, in per cent", "mean_reward_gap", GAP_FACTOR),
        ("The largest reward gaps, in per cent", "max_reward_gap", GAP_FACTOR),
        ("The mean cost gaps, in per cent", "mean_cost_gap", GAP_FACTOR),
        ("The largest cost gaps, in per cent", "max_cost_gap", GAP_FACTOR),
        ("The nodes of exhaustive exploration", "open_exhaustive", NODES_FACTOR),
        ("The nodes of the BnB", "open_bnb", NODES_FACTOR),
    ]:
        ratios = (rows[column] / rows[f"published_{column}"]).round(2)  # the paper prints 100/3 as 33.33
        close = ratios.between(1 / factor, factor)
        theirs, ours = (_span(rows[n], ",.0f" if "open" in n else ".2f") for n in (f"published_{column}", column))
        ours += f"; close in {_share(close, 'rows')}"
        if column == "mean_cost_gap":
            ours += f"; {_span(rows.mean_defined_cost_gap)} if the nodes where it is 0/0 are left out, not taken as 0"
            ours += " (the paper is silent, and we chose between the two after seeing both)"
        yield on_our_instance(
            "BnB evaluation", claim, theirs, ours, f"within a factor of {factor:g} in every row", close
        )
    for claim, column, sign, along, within in [
        ("The reward gap falls as the thrust grows", "mean_reward_gap", -1, "net_thrust", "budget"),
        ("The cost gap falls as the thrust grows", "mean_cost_gap", -1, "net_thrust", "budget"),
        ("The reward gap falls as the budget grows", "mean_reward_gap", -1, "budget", "net_thrust"),
        ("The cost gap rises with the budget", "mean_cost_gap", 1, "budget", "net_thrust"),
        ("The share cut rises with the thrust", "cut", 1, "net_thrust", "budget"),
        ("The share cut rises with the budget", "cut", 1, "budget", "net_thrust"),
    ]:
        agreed, agrees = (sign * trends(rows, name, along, [within]) > 0 for name in (f"published_{column}", column))
        groups = "budgets" if within == "budget" else "thrusts"
        test = f"the rank correlation has that sign at all {groups}"
        yield on_our_instance("BnB evaluation", claim, _share(agreed, groups), _share(agrees, groups), test, agrees)


def _lns(results: Results) -> Iterator[Claim]:
    runs = results.progress()
    curves = runs.groupby(["instance", "budget"])[["reward", "early_reward", "rlns_reward"]].mean()
    early, jump = 100 * curves.early_reward / curves.reward, 100 * (curves.reward / curves.rlns_reward - 1)
    chosen = "at budgets and a thrust of our choice, since the paper gives none"
    yield Claim(
        "LNS evaluation",
        "The LNS reaches up to 90 % of its final reward within 0.1 s",
        "up to 90 %",
        f"{_span(early, '.0f')} % on {len(curves)} curves",
        "some mean curve is at 90 % after 0.1 CPU s",
        early.max() >= 90,
        f"{chosen}, and on our machine",
    )
    yield Claim(
        "LNS evaluation",
        "The reward jumps at refinement",
        "a jump",
        f"by {_span(jump, '.1f')} %",
        "refinement raises every mean curve",
        every(jump > 0),
        chosen,
    )
    yield Claim(
        "Refinement",
        "Recomputing a route under the magnitude limits saves 10 to 20 % of its time",
        "10 to 20 %",
        f"{runs.saving.mean():.1f} %; {results.read('progress', instance='random').saving.mean():.1f} % on a random "
        "instance in 3D",
        "the mean saving over the routes that rLNS keeps on Set 2 and Set 64 is in that range",
        10 <= runs.saving.mean() <= 20,
        "on Set 2 and Set 64, since the paper names no instances",
    )


def _flight(results: Results) -> Iterator[Claim]:
    flights, paper = results.read("flight", "errors"), published("flight", ["max_speed"])
    real = flights[flights.source != "simulated"]
    simulated = flights[flights.available_thrust == flights.available_thrust.max()].groupby("max_speed")
    for where, claim, column, limit in [
        ("Real-world validation", "Targets are missed by under 0.3 m horizontally", "miss_xy", 0.3),
        ("Conclusion", "The RMS tracking error is below 0.5 m", "rmse", 0.5),
    ]:
        logged = f"in the given logs {_span(real[column])} m; " if len(real) else ""
        yield Claim(
            where,
            claim,
            f"below {limit} m; its own table gives {_span(paper[f'published_{column}'], '.3f')} m",
            f"{logged}simulated {_span(simulated[column].mean())} m",
            f"below {limit} m in every log of a real flight; a simulation decides nothing",
            every(real[column] < limit),
            "on the given flight logs",
        )
