"""The page for reviewers: the claims, where the results came from, and whether they equal the committed ones."""

import io
from collections.abc import Iterable

import pandas as pd

from experiments.reporting.claims.verdicts import CONDITIONAL, DIFFERS, MIXED, REPRODUCED, UNTESTED, Claim, share
from experiments.reporting.results import CASE, COMMITTED, Results
from experiments.reporting.tables import markdown_table
from experiments.workflow import provenance

_WITH_REWARDS = ("lns", "fast", "exact", "bnb", "literal", "baselines", "progress", "ablation")
_EXPERIMENTS = (*_WITH_REWARDS, "proof", "exhaustive", "flight")
_VARIANTS = ("solver", "speed", "changed")  # what else tells apart the runs of one case, in some experiments
_MEANINGS = {
    DIFFERS: "Our result fails the test.",
    MIXED: "The paper shows one instance, which it does not print. Some of ours pass the test, and others fail it.",
    CONDITIONAL: "Our result passes the test, but only under the condition given.",
    REPRODUCED: "Our result passes the test.",
    UNTESTED: "The test needs something that this run does not have.",
}
_WORDS = """\
- **LNS** and **BnB** are the paper's two solvers: a large neighbourhood search (`lns`), whose second stage is called
  refinement, and a branch and bound (`bnb`). `exact` is our own solver, which proves optima.
- The **literal search** is the BnB as the paper builds it: IPOPT solves the nonlinear programs (NLPs) that time a
  flight, and Gurobi or SCIP the mixed-integer linear program (MILP) that bounds the reward. It is slow, and runs on a
  sample. All other results of `bnb` are **accelerated**: the same search, with our cone program for the flight times
  and a table over subsets of targets for the bound.
- **KOP** is the kinematic orienteering problem, the benchmark of Tables 1 and 2 on Tsiligirides' **Set 2**. **KOP-1**,
  **KOP-6** and **VT-MPC** (model predictive control with a variable time step) are earlier solvers for it.
- **PDB** is the percentage of the BnB's reward that the LNS misses. **RMS** is root mean square.
- A **vehicle** is a gravity and a thrust, a **setting** adds a budget, and a **case** adds an instance.
- With **equal caps**, each axis gets the same share of the speed limit in the LNS's refinement.
- The **reward gap** and the **cost gap** are the errors of the MILP's reward and time. The latter is **0/0** where the
  MILP adds no target."""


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
    kop, ablation = results.kop(), results.ablation("random")
    ours, theirs = (100 * (1 - kop[f"{of}_mean"] / kop[f"{of}_best"]).mean() for of in ("lns", "published_lns"))
    return (
        "- In refinement ours shares the speed limit between the axes by distance, not equally. With equal caps it "
        f"misses {ablation.equal_caps_pdb.mean():.1f} % of the BnB's reward, not {ablation.lns_pdb.mean():.1f} %, "
        f"on {len(ablation)} random cases ([lns_ablation](lns_ablation.md)). So the verdicts on it are conditional.\n"
        f"- Our reward varies less with the seed. On Set 2 the mean run is {ours:.1f} % below the best, and the "
        f"paper's {theirs:.1f} %. Ours converges early: with the ablation's few iterations it misses "
        f"{ablation.iterations_pdb.mean():.1f} % on those random cases.\n"
        "- With gravity, our first stage may accelerate downwards at b + 2g, where every other direction has the "
        "equal share b. The thrust is the same.\n"
        "- Our local search makes one pass, as the paper's Algorithm 1 does. Its Figure 3 draws a loop."
    )


def entry(claim: Claim) -> str:
    """A claim as a short list, since its sentences would not fit a page side by side."""
    facts = {"Published": claim.published, "Ours": claim.ours, "Test": claim.test, "Condition": claim.condition}
    return f"**{claim.claim}** ({claim.where})\n\n" + _bullets(
        f"{name}: {text}" for name, text in facts.items() if text
    )


def page(claims: list[Claim], results: Results, note: str) -> str:
    judged = {verdict: [claim for claim in claims if claim.verdict == verdict] for verdict in _MEANINGS}
    counts = [(verdict, str(len(group))) for verdict, group in judged.items()]
    parts = [
        "# The paper's claims, tested",
        *([f"**{note}** Its verdicts rest on too few cases to judge the paper."] if note else []),
        "Published values are quoted from the paper. Ours come from an independent implementation of its two solvers, "
        "on our own random instances. `notebooks/21_claims.ipynb` generates this page, by applying the tests in "
        "`experiments/reporting/claims/` to the tables in this folder. Some tests were changed after their results "
        "had been seen, and are listed near the end.",
        markdown_table(["Verdict", "Claims"], counts, "left"),
        "## Words used here",
        _WORDS,
    ]
    for verdict, group in judged.items():
        if group:
            parts += [f"## {verdict.capitalize()}: {len(group)} of {len(claims)}", _MEANINGS[verdict]]
            parts += map(entry, group)
    parts += [
        "## The optima, checked independently",
        confirmations(results),
        "## Where the paper's text contradicts its own tables",
        "These need no result of ours. Where we fail such a claim, so does the paper.",
        _bullets(f"**{claim.claim}** ({claim.where}): {claim.published}." for claim in claims if claim.contradicted),
        "## Rules that changed after results were seen",
        "The verdicts on the bound came from one instance, and now from several; those on the LNS became conditional. "
        "Every other test was fixed before its experiment first ran, except these.",
        _bullets(f"**{claim.claim}.** {claim.revised}" for claim in claims if claim.revised),
        "## How our LNS differs from the paper's",
        lns_differences(results),
        "## Against the committed results",
        comparison(results),
    ]
    return "\n\n".join(parts) + "\n"


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)
