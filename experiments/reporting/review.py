"""The appendix of RESULTS.md, which gives every claim in full; and where the results came from."""

from collections.abc import Iterable

import pandas as pd

from experiments.families import HEURISTICS, RANDOM, SET_2, Family
from experiments.reporting.claims.verdicts import (
    CONDITIONAL,
    CONSISTENT,
    DIFFERS,
    MIXED,
    REPRODUCED,
    UNTESTED,
    Claim,
    share,
)
from experiments.reporting.results import Results

_EXPERIMENTS = (
    *HEURISTICS,
    "exact",
    "bnb",
    "cold",
    "literal",
    "baselines",
    "progress",
    "ablation",
    "proof",
    "exhaustive",
    "flight",
)
MEANINGS = {  # from the strongest support to the weakest
    REPRODUCED: "Our result passes the test.",
    CONDITIONAL: "Our result passes the test, but only under the condition given.",
    CONSISTENT: "Our result passes, but the test is loose, such as agreement within a factor of 2 or 10.",
    MIXED: "The paper shows one instance, which it does not print. Some of ours pass the test, and others fail it.",
    UNTESTED: "The test needs what this run lacks, such as a real flight, or a local solver's best luck.",
    DIFFERS: "Our result fails the test.",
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
- A **warm start** is the LNS's best route, which the BnB then has to beat.
- The **reward gap** and the **cost gap** are the errors of the MILP's reward and time."""


def costs(results: Results) -> pd.DataFrame:
    """Return a row for each experiment: what its jobs cost, and the commits, processors and versions that ran them."""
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


def confirmations(results: Results) -> str:
    """Say how many of the optima the proof checker has confirmed."""

    def confirmed(family: Family) -> pd.Series:
        runs = results.read("proof", family=family)
        return runs.confirmed & (runs.reward_upper_bound <= runs.reward)

    return (
        "A second search, which evaluates every bound itself (`docs/proof.md`), confirms "
        f"**{share(confirmed(SET_2), 'KOP optima')}** and **{share(confirmed(RANDOM), 'random ones')}**. Those "
        "of Set 64 are beyond it. To check the stored KOP plans again:\n\n"
        "```sh\ndvop verify --proof experiments/results/exact/plans/set_2*.json\n```"
    )


def verdict_link(verdict: str, page: str = "") -> str:
    """Return a Markdown link to the claims with this verdict."""
    return f"[{verdict}]({page}#{verdict.replace(' ', '-')})"


def by_verdict(claims: list[Claim]) -> dict[str, list[Claim]]:
    """Group the claims by their verdict, and leave out the verdicts that no claim has."""
    groups = {verdict: [claim for claim in claims if claim.verdict == verdict] for verdict in MEANINGS}
    return {verdict: group for verdict, group in groups.items() if group}


def reduced(note: str) -> list[str]:
    """Return the paragraph that marks a reduced grid, if it is one."""
    return [f"**{note}** Its verdicts rest on too few cases to judge the paper."] if note else []


def entry(claim: Claim) -> str:
    """Write a claim as a short list, since its sentences would not fit a page side by side."""
    facts = {"Published": claim.published, "Ours": claim.ours, "Test": claim.test, "Condition": claim.condition}
    return f"**{claim.claim}** ({claim.where})\n\n" + bullets(f"{name}: {text}" for name, text in facts.items() if text)


def page(claims: list[Claim], results: Results, note: str) -> str:
    judged = by_verdict(claims)
    parts = [
        "# Appendix: every claim, tested",
        *reduced(note),
        "This is the detail behind [the results](../RESULTS.md). Published values are quoted from the paper. "
        "`notebooks/21_claims.ipynb` generates this page, by applying the tests in `experiments/reporting/claims/` to "
        "the tables in this folder. Some tests were [changed after their results had been seen]"
        "(#rules-that-changed-after-results-were-seen), and [the words](#words-used-here) are explained at the end.",
        bullets(f"{verdict_link(verdict)}: {len(group)} of {len(claims)}" for verdict, group in judged.items()),
    ]
    for verdict, group in judged.items():
        parts += [f"## {verdict.capitalize()}", MEANINGS[verdict], *map(entry, group)]
    parts += [
        "## The optima, checked independently",
        confirmations(results),
        "## Where the paper's text contradicts its own tables",
        "These need no result of ours. Where we fail such a claim, so does the paper.",
        bullets(f"**{claim.claim}** ({claim.where}): {claim.published}." for claim in claims if claim.contradicted),
        "## Rules that changed after results were seen",
        "The verdicts on the bound came from one instance, and now from several. "
        "Every other test was fixed before its experiment first ran, except these.",
        bullets(f"**{claim.claim}.** {claim.revised}" for claim in claims if claim.revised),
        "## Words used here",
        _WORDS,
    ]
    return "\n\n".join(parts) + "\n"


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)
