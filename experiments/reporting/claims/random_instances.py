"""The rewards on random instances: section 6.2 and Table 3."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from experiments.families import RANDOM
from experiments.reporting.claims.verdicts import Claim, every, share, trends
from experiments.reporting.results import CASE, Results

PDB_POINTS = 2.0
FALSE_ALARM = 0.05  # for all the settings of a table together
PUBLISHED_INSTANCES = 20
LEAST_DEVIATION = PUBLISHED_INSTANCES**-0.5  # that of 20 whole numbers, one of them different; none may be 0


def standard_errors(rows: pd.DataFrame, ours: str, theirs: str) -> pd.Series:
    """Return by how many standard errors two means differ. The paper gives no deviations, so ours serve for both."""
    deviation = rows[f"{ours}_sd"].clip(lower=LEAST_DEVIATION)
    return (rows[ours] - rows[theirs]) / (deviation * np.sqrt(1 / rows.instances + 1 / PUBLISHED_INSTANCES))


def claims(results: Results) -> Iterator[Claim]:
    rows = results.random().dropna(subset="published_bnb")
    for name, ours, theirs in [("BnB", "bnb", "published_bnb"), ("LNS", "lns_best", "published_lns")]:
        distances = standard_errors(rows, ours, theirs).abs()
        critical = stats.t.isf(FALSE_ALARM / 2 / max(len(rows), 1), rows.instances.min() - 1)
        yield Claim(
            "Table 3",
            f"The mean {name} rewards",
            f"{rows[theirs].mean():.2f} on average",
            f"{rows[ours].mean():.2f}; at most {distances.max():.1f} standard errors apart in {len(rows)} settings",
            f"no setting is over {critical:.1f} standard errors off (t test, {100 * FALSE_ALARM:g} %, Bonferroni)",
            every(distances <= critical),
        )
    yield Claim(
        "Table 3",
        "The LNS's deviation from the BnB, PDB",
        f"{rows.published_pdb.mean():.1f} % on average",
        f"{rows.lns_pdb.mean():.1f} %",
        f"the mean over all settings is within {PDB_POINTS:g} points",
        abs(rows.lns_pdb.mean() - rows.published_pdb.mean()) <= PDB_POINTS if len(rows) else None,
    )
    best = results.read("lns", family=RANDOM).groupby(CASE).reward.max()
    by_bnb = results.read("bnb", family=RANDOM).set_index(CASE).reward
    worst = 100 * (1 - best / by_bnb).max()
    yield Claim(
        "Introduction and conclusion",
        "The gap between LNS and BnB stays below 18 % (the introduction says 20 %)",
        f"at most {rows.published_pdb.max():.1f} %",
        f"at most {rows.lns_pdb.max():.1f} %; on single instances up to {worst:.0f} %",
        "every setting's mean PDB is below 18 %",
        every(rows.lns_pdb < 18),
        revised="The two limits were counted as two claims, though one test decides both.",
    )
    for name, along, within, groups in [
        ("budget", "budget", ["gravity", "net_thrust"], "vehicles"),
        ("thrust", "net_thrust", ["gravity"], "gravities"),
    ]:
        means = rows.groupby([*within, along], as_index=False)[["published_pdb", "lns_pdb"]].mean()
        theirs_fall = trends(means, "published_pdb", along, within) < 0
        ours_fall = trends(means, "lns_pdb", along, within) < 0
        yield Claim(
            "Section 6.2",
            f"The LNS's deviation from the BnB falls as the {name} grows",
            share(theirs_fall, groups),
            share(ours_fall, groups),
            f"the rank correlation is negative for all {groups}",
            every(ours_fall),
        )
