"""The LNS against time, and its refinement: sections 4.4, 6.2 and 6.4, and Figures 7 and 9."""

from collections.abc import Iterator

import pandas as pd

from experiments.families import RANDOM
from experiments.reporting.claims.verdicts import Claim, every, share, span
from experiments.reporting.results import SETTING, Results, published

_CHOSEN = "at budgets and a thrust of our choice, since the paper gives none"


def jumps(curves: pd.DataFrame) -> pd.Series:
    """Tell for each curve whether it gains more as refinement begins than both before and after."""
    return (curves.jump > curves.before) & (curves.jump > curves.after)


def claims(results: Results) -> Iterator[Claim]:
    seconds = results.random().groupby("budget").lns_seconds.mean()
    theirs = published("random", SETTING).groupby("budget").published_lns_seconds.mean()
    yield Claim(
        "Section 6.2",
        "The LNS's time peaks before all rewards are collected",
        f"at a budget of {theirs.idxmax():g} s",
        f"at {seconds.idxmax():g} s",
        "the mean time is greatest at neither the least nor the largest budget",
        seconds.index.min() < seconds.idxmax() < seconds.index.max() if len(seconds) > 2 else None,
    )
    curves = results.table("lns_progress")
    early = curves.early  # in per cent of the final reward, like the gains below
    yield Claim(
        "Section 6.4",
        "The LNS reaches up to 90 % of its final reward within 0.1 s",
        "up to 90 %",
        f"{span(early, '.0f')} % on {len(curves)} curves, with a median of {early.median():.1f} %; "
        "a quicker machine gives more",
        "the median of the mean curves is at 90 % after 0.1 CPU s",
        early.median() >= 90,
        f"{_CHOSEN}, and on our machine",
        revised="One curve at 90 % used to be enough, which could hardly fail.",
    )
    yield Claim(
        "Section 6.4",
        "The reward jumps at refinement, after which gains are marginal",
        "a jump",
        f"by {span(curves.jump, '.1f')} %, against {span(curves.before, '.1f')} % before and "
        f"{span(curves.after, '.1f')} % after; a jump on {share(jumps(curves), 'curves')}",
        "every mean curve gains more in the first tenth of refinement than in the second half of the first stage, "
        "and than in the rest of refinement",
        every(jumps(curves)),
        _CHOSEN,
        revised="Any gain in refinement used to be enough, which could hardly fail.",
    )
    saving = results.read("progress", family=RANDOM).saving.mean()
    yield Claim(
        "Section 4.4",
        "Recomputing a route under the magnitude limits saves 10 to 20 % of its time",
        "10 to 20 %",
        f"{saving:.1f} % in three dimensions; {curves.saving.mean():.1f} % on the planar Set 2 and Set 64",
        "the mean saving over the routes that the first stage keeps on a random instance is in that range",
        10 <= saving <= 20,
        "in three dimensions",
        revised="It was judged on the planar sets, where it fails. The paper names no instances.",
    )
