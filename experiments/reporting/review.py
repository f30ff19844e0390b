"""The page for reviewers: the claims, where the results came from, and whether they equal the committed ones."""

import io

import pandas as pd

from experiments.reporting.claims.verdicts import CONDITIONAL, DIFFERS, MIXED, REPRODUCED, UNTESTED, Claim, share
from experiments.reporting.summaries import CASE, COMMITTED, Results
from experiments.reporting.tables import markdown_table
from experiments.workflow import provenance

_WITH_REWARDS = ("lns", "fast", "exact", "bnb", "literal", "baselines", "progress", "ablation")
_EXPERIMENTS = (*_WITH_REWARDS, "proof", "exhaustive", "flight")
_VARIANTS = ("solver", "speed", "changed")  # what else tells apart the runs of one case, in some experiments
_MEANINGS = {
    DIFFERS: "Our result fails the test.",
    MIXED: "The paper shows one instance, which it does not print. Some of ours pass the test, and others fail it.",
    CONDITIONAL: "Our result passes the test, but only as the last column says.",
    REPRODUCED: "Our result passes the test.",
    UNTESTED: "The test needs something that this run does not have.",
}


def costs(results: Results) -> pd.DataFrame:
    """One row an experiment: what its jobs cost, and the commits, processors and versions that ran them."""
    rows = []
    for name in _EXPERIMENTS:
        jobs = results.read(name, "jobs")
        origin = {key: ", ".join(map(str, jobs[key].unique())) for key in ("commit", "processor", "python", "numba")}
        minutes = jobs.cpu_seconds / 60
        spent = {
            "jobs": len(jobs),
            "cpu_minutes": minutes.sum(),
            "longest": minutes.max(),
            "peak_mb": jobs.peak_mb.max(),
        }
        rows.append({"experiment": name, **spent, **origin})
    return pd.DataFrame(rows)


def committed(file: str) -> pd.DataFrame | None:
    """From git where possible, since a full run ends by replacing the files of the checkout."""
    if (text := provenance.git("show", f"HEAD:experiments/results/{file}")) is not None:
        return pd.read_csv(io.StringIO(text))
    return pd.read_csv(COMMITTED / file) if (COMMITTED / file).exists() else None


def shared_runs(fresh: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """The runs of the same case and seed in both, with `reward` and `reward_committed`."""
    keys = [key for key in (*CASE, "seed", *_VARIANTS) if key in fresh and key in stored]
    numbers = dict.fromkeys({"gravity", "net_thrust", "budget", "seed"}.intersection(keys), float)
    return fresh.astype(numbers).merge(stored[[*keys, "reward"]].astype(numbers), on=keys, suffixes=("", "_committed"))


def comparison(results: Results) -> str:
    rows = []
    for name in _WITH_REWARDS:
        stored, jobs = committed(f"{name}/runs.csv"), committed(f"{name}/jobs.csv")
        if stored is not None and results.folder != COMMITTED and not results.read(name, "jobs").equals(jobs):
            both = shared_runs(results.read(name), stored)
            rows.append((name, len(both), int((both.reward != both.reward_committed).sum())))
    if not rows:
        return (
            "There is no other run to compare with. A fresh run says here whether its rewards equal the committed ones."
        )
    shared, different = sum(row[1] for row in rows), sum(row[2] for row in rows)
    table = markdown_table(["Experiment", "Runs in both", "With another reward"], [map(str, r) for r in rows], "left")
    outcome = f"**{different:,} differ** from" if different else "**all equal**"
    return (
        f"Of the {shared:,} rewards for a case and seed that both runs have, {outcome} the committed ones.\n\n{table}"
    )


def confirmations(results: Results) -> str:
    runs = results.read("proof")
    confirmed, on_set_2 = runs.confirmed & (runs.reward_upper_bound <= runs.reward), runs.instance == "set_2"
    return (
        "A second search, which evaluates every bound itself (`docs/proof.md`), confirms "
        f"**{share(confirmed[on_set_2], 'KOP optima')}** and **{share(confirmed[~on_set_2], 'random ones')}**. Those "
        "of Set 64 are beyond it. To check the stored KOP plans again:\n\n"
        "```sh\ndvop verify --proof experiments/results/exact/plans/set_2*.json\n```"
    )


def lns_differences(results: Results) -> str:
    """What a reader of the LNS's verdicts should know, beyond each claim's own condition."""
    kop, ablation = results.kop().dropna(subset="published_lns_best"), results.ablation("random")
    ours, theirs = (100 * (1 - kop[f"{of}_mean"] / kop[f"{of}_best"]).mean() for of in ("lns", "published_lns"))
    return (
        "- In refinement ours shares Vmax between the axes by distance, not equally. With equal caps it misses "
        f"{ablation.equal_caps_pdb.mean():.1f} % of the BnB's reward, not {ablation.lns_pdb.mean():.1f} %, on "
        f"{len(ablation)} random cases ([lns_ablation](lns_ablation.md)). So the verdicts on it are conditional.\n"
        f"- Our reward varies less with the seed. On Set 2 the mean run is {ours:.1f} % below the best, and the "
        f"paper's {theirs:.1f} %. Ours converges early: with the ablation's few iterations it misses "
        f"{ablation.iterations_pdb.mean():.1f} % on those random cases.\n"
        "- With gravity, our first stage may accelerate downwards at b + 2g, where every other direction has the "
        "equal share b. The thrust is the same.\n"
        "- Our local search makes one pass, as the paper's Algorithm 1 does. Its Figure 3 draws a loop."
    )


def page(claims: list[Claim], results: Results, note: str) -> str:
    parts = [
        "# The paper's claims, tested",
        *([f"**{note}** Its verdicts rest on too few cases to judge the paper."] if note else []),
        "This page is generated by `notebooks/21_claims.ipynb`, from the tests in `experiments/reporting/claims/`. "
        "Published "
        "values are quoted from the paper. Ours come from an independent implementation of its two solvers, on our "
        "own random instances. Unless it is called literal, `bnb` is the paper's search on fast parts; `exact` proves "
        "the optima. Some tests were changed after their results had been seen, and are listed below.",
    ]
    for verdict, meaning in _MEANINGS.items():
        width = 5 if verdict in (REPRODUCED, UNTESTED) else 6
        headings = ["Where", "Claim", "Published", "Ours", "Test", "Condition"][:width]
        rows = [[*claim[:5], claim.condition][:width] for claim in claims if claim.verdict == verdict]
        if rows:
            title = f"## {verdict.capitalize()}: {len(rows)} of {len(claims)}"
            parts += [title, meaning, markdown_table(headings, rows, "left")]
    contradicted = [claim[:3] for claim in claims if claim.contradicted]
    revised = [(claim.claim, claim.revised) for claim in claims if claim.revised]
    parts += [
        "## The optima, checked independently",
        confirmations(results),
        "## Where the paper's text contradicts its own tables",
        "These need no result of ours. Where we fail such a claim, so does the paper.",
        markdown_table(["Where", "Claim", "Published"], contradicted, "left"),
        "## Rules that changed after results were seen",
        "The verdicts on the bound came from one instance, and now from several; those on the LNS became conditional. "
        "Every other test was fixed before its experiment first ran, except these.",
        markdown_table(["Claim", "What changed"], revised, "left"),
        "## How our LNS differs from the paper's",
        lns_differences(results),
        "## Against the committed results",
        comparison(results),
    ]
    return "\n\n".join(parts) + "\n"
