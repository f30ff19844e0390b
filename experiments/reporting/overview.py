"""RESULTS.md: each table and figure of the paper, with what it found, what we found, and the verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from experiments.reporting import review
from experiments.reporting.claims.bounds import PLATEAU_SHARE, late_slopes
from experiments.reporting.claims.lns import jumps
from experiments.reporting.claims.verdicts import CONDITIONAL, DIFFERS, REPRODUCED, UNTESTED, Claim, share, span
from experiments.reporting.results import SETTING, Results, published

APPENDIX = "tables/claims.md"
REDRAWN = "an illustration"


class Exhibit(NamedTuple):
    """A table or figure of the paper. `theirs` and `ours` sum up the findings, and its `claims` give the verdict."""

    name: str
    title: str
    theirs: str
    ours: str
    sentence: str
    shown: list[str]  # Markdown
    claims: tuple[str, ...] = ()


def exhibits(results: Results) -> list[Exhibit]:
    """Return the tables and figures in the paper's order."""
    return [
        *_illustrations(),
        _kop(results, "Table 1", "per-axis", "kop_per_axis"),
        _kop(results, "Table 2", "magnitude", "kop_magnitude"),
        _random(results),
        _times(results),
        _cost_gap(results),
        _bound(results),
        _progress(results),
        *_flight(results),
    ]


def verdict(exhibit: Exhibit, claims: list[Claim]) -> str:
    """Return the weakest verdict of its claims. A claim that this run could not make is untested."""
    verdicts = {claim.claim: claim.verdict for claim in claims}
    found = {verdicts.get(name, UNTESTED) for name in exhibit.claims}
    if DIFFERS in found and found & {REPRODUCED, CONDITIONAL}:
        return f"{DIFFERS} in part"
    return max(found, key=list(review.MEANINGS).index, default=REDRAWN)


def page(claims: list[Claim], results: Results, note: str) -> str:
    shown = exhibits(results)
    results_first = sorted(shown, key=lambda exhibit: not exhibit.claims)
    rows = [
        f"| [{_unbroken(exhibit.name)}](#{exhibit.name.lower().replace(' ', '-')}) "
        f"| {exhibit.theirs} | {exhibit.ours} | {verdict(exhibit, claims)} |"
        for exhibit in results_first
    ]
    parts = [
        "# Results",
        *review.reduced(note),
        "The paper's two solvers, a large neighbourhood search (LNS) and a branch and bound (BnB), written afresh and "
        "run again. The paper's values are quoted. `make check` compares a rerun of yours with ours.",
        "\n".join(["| | The paper found | We found | Verdict |", "|---|---|---|---|", *rows]),
        _all_claims(claims),
    ]
    for exhibit in shown:
        parts += [f"## {exhibit.name}", f"**{exhibit.title}.** {exhibit.sentence}", *exhibit.shown]
        parts += [review.bullets(_judged(claim) for claim in claims if claim.claim in exhibit.claims)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _all_claims(claims: list[Claim]) -> str:
    judged = review.by_verdict(claims)
    counts = "; ".join(f"{review.verdict_link(verdict, APPENDIX)}, {len(group)}" for verdict, group in judged.items())
    text = f"[The appendix]({APPENDIX}) tests all {len(claims)} quantitative claims, also those of the text: {counts}."
    if DIFFERS not in judged:
        return text
    differing = (f"{claim.claim}. Published: {claim.published}. Ours: {claim.ours}." for claim in judged[DIFFERS])
    return f"{text} These differ:\n\n{review.bullets(differing)}"


def _judged(claim: Claim) -> str:
    condition = f" ({claim.condition})" if claim.verdict == CONDITIONAL else ""
    return f"{claim.claim}: {review.verdict_link(claim.verdict, APPENDIX)}{condition}."


def _unbroken(text: str) -> str:
    return text.replace(" ", "&nbsp;")


def _figure(name: str, description: str) -> list[str]:
    return [f"![{description}](figures/{name}.png)"]


def _table(results: Results, name: str, parts: int) -> list[str]:
    """Return the first parts of a table, as its notebook wrote them."""
    _caption, *written = (results.tables / f"{name}.md").read_text(encoding="utf-8").strip().split("\n\n")
    return [*written[:parts], f"In full, with its method: [{name}](tables/{name}.md)."]


def _illustrations() -> Iterator[Exhibit]:
    computed = "Computed afresh"
    drawn = "Drawn afresh"
    figures = [
        (
            "titlepage",
            "Primitives and a solution",
            computed,
            "The BnB bounds the reward with short flights through three points, the primitives.",
        ),
        ("uav_forces", "The vehicle's forces", drawn, "Thrust and gravity add up to the point mass's acceleration."),
        (
            "heuristic_vis",
            "The LNS's stages",
            drawn,
            "A quick first stage finds routes, and a second refines the best.",
        ),
        (
            "insertion",
            "Inserting a target",
            computed,
            "Only the velocities in a window around the new target are optimised again.",
        ),
        (
            "example_cost_paths",
            "Relaxed flight times",
            computed,
            "Two flights that need not meet at one velocity take no longer than the whole flight.",
        ),
        (
            "example_lower_bound",
            "A bound from primitives",
            computed,
            "The primitives along a route give a lower bound on its flight time.",
        ),
    ]
    for number, (file, title, how, sentence) in enumerate(figures, 1):
        yield Exhibit(f"Figure {number}", title, title, how, sentence, _figure(file, title))


def _kop(results: Results, name: str, limits: str, file: str) -> Exhibit:
    rows = results.table(file).dropna(subset="published_bnb")
    run = rows.dropna(subset="bnb")
    their_gain = 100 * (rows.published_bnb / rows.published_earlier - 1).max()
    optimal = (rows.exact == rows.published_bnb) & rows.proved
    earlier = "The earlier solvers KOP-1 and KOP-6 are [rerun too](tables/baselines.md)."
    if limits == "magnitude":
        vt_mpc = results.table("baselines").eval("100 * vt_mpc_best / published_vt_mpc")
        earlier = (
            "The earlier solver VT-MPC, [rerun](tables/baselines.md) from several first guesses, collects "
            f"{span(vt_mpc, '.0f')} % of its quoted rewards. It starts at rest, and if the BnB does too, its gain is "
            f"up to {rows.gain_like_for_like.max():.0f} %."
        )
    return Exhibit(
        name,
        f"The benchmark with {limits} limits",
        f"Benchmark, {limits} limits: the BnB beats earlier solvers by up to {their_gain:.0f} %",
        f"The same rewards in {share(run.bnb == run.published_bnb, 'rows')}, and {optimal.sum()} proved optimal; "
        "but only with free start and end velocities",
        "Rewards on Tsiligirides' Set 2 for each budget Tmax, as best (mean) of a heuristic's runs, and then times. "
        f"At rest, as the paper states its problem, {(rows.exact_rest_rest < rows.published_bnb).sum()} of the BnB's "
        "rewards are [out of reach](tables/kop_boundaries.md). Our BnB is the paper's search with quicker "
        "subproblems. *Warm*, it starts from the LNS's best route; *cold*, it does not, as seems true of the paper's "
        f"here. `exact` and `fast` are our own solvers. {earlier}",
        _table(results, file, parts=2),
        ("The BnB finds these rewards", "The BnB rewards are optimal", "The mean LNS rewards of Set 2"),
    )


def _random(results: Results) -> Exhibit:
    means = results.random().dropna(subset="published_bnb").mean(numeric_only=True)
    return Exhibit(
        "Table 3",
        "Random instances",
        f"Random instances: the BnB visits {means.published_bnb:.2f} targets on average, and the LNS "
        f"{means.published_pdb:.1f} % fewer",
        f"{means.bnb:.2f} targets and {means.lns_pdb:.1f} %, on other instances of that kind",
        "Mean rewards for each thrust Amax and budget Tmax, first without gravity and then with it. PDB is the share "
        "of the BnB's reward that the LNS misses. The paper does not print its instances, so the means can agree only "
        "within sampling error.",
        [*_table(results, "random_no_gravity", parts=1), *_table(results, "random_gravity", parts=1)],
        ("The mean BnB rewards", "The mean LNS rewards", "The LNS's deviation from the BnB, PDB"),
    )


def _times(results: Results) -> Exhibit:
    def slowest(rows: pd.DataFrame, column: str) -> str:
        weakest = rows.query("gravity == gravity.max() and net_thrust == net_thrust.min()")
        return f"{weakest.set_index('budget')[column].idxmax():g} s"

    paper = published("random", SETTING)
    ours = results.random()
    return Exhibit(
        "Figure 7",
        "Solver times",
        f"Times peak as the reward nears the total: the BnB's at a budget of {slowest(paper, 'published_bnb_seconds')}"
        f", the LNS's at {slowest(paper, 'published_lns_seconds')}",
        f"Our accelerated BnB's at {slowest(ours, 'bnb_seconds')}, our LNS's at {slowest(ours, 'lns_seconds')}",
        "A search takes longest when nearly all targets fit. The BnB's boxes include its warm start and its table. "
        "Our [times](tables/times.md) are from another machine, so compare the shapes.",
        _figure("solver_times", "Box plots of four solvers' times against the budget"),
        (
            "The BnB's time peaks as the reward nears the total, on random instances",
            "The LNS's time peaks before all rewards are collected",
        ),
    )


def _cost_gap(results: Results) -> Exhibit:
    return Exhibit(
        "Figure 8",
        "The bound's error in flight time",
        "The bound's error in flight time levels off, on one instance",
        f"It does on {share(late_slopes(results.table('milp_cost_gap')) < PLATEAU_SHARE, 'instances')}",
        "The bound underestimates a flight's time by a few per cent. The curves fall to zero where no further target "
        "fits, since we count such a node as 0.",
        _figure("milp_cost_gap", "The cost gap against a sequence's length and against the remaining budget"),
        ("The cost gap reaches a plateau as the remaining budget grows",),
    )


def _bound(results: Results) -> Exhibit:
    rows = results.table("bnb_trees").dropna(subset="published_cut")
    return Exhibit(
        "Table 4",
        "The quality of the bound",
        f"The bound is {span(rows.published_mean_reward_gap, '.1f')} % too high, and cuts at least "
        f"{rows.published_cut.min():.1f} % of the nodes",
        f"{span(rows.mean_reward_gap, '.1f')} % and {rows.cut.min():.1f} %, over {rows.instance.nunique()} other "
        "instances",
        "How far the bound is off in reward and in flight time (cost) over a whole search tree, and how many nodes it "
        "saves. This is our first instance; [the others](tables/bnb_instances.md) show how much that choice matters.",
        _table(results, "bnb_evaluation", parts=3),
        (
            "The mean reward gaps, in per cent",
            "The largest reward gaps, in per cent",
            "The mean cost gaps, in per cent",
            "The largest cost gaps, in per cent",
            "The nodes of exhaustive exploration",
            "The nodes of the BnB",
        ),
    )


def _progress(results: Results) -> Exhibit:
    curves = results.table("lns_progress")
    return Exhibit(
        "Figure 9",
        "The LNS's reward against time",
        "The LNS has up to 90 % of its reward in 0.1 s, and jumps at refinement",
        f"{span(curves.early, '.0f')} %, and a jump on {share(jumps(curves), 'curves')}",
        "Most of the reward comes at once, and the second stage, refinement, adds the rest. The paper gives no "
        "budgets and no thrust, so these are of our choice.",
        _figure("reward_progress", "The mean reward of the LNS against CPU time, on two benchmarks"),
        (
            "The LNS reaches up to 90 % of its final reward within 0.1 s",
            "The reward jumps at refinement, after which gains are marginal",
        ),
    )


def _flight(results: Results) -> Iterator[Exhibit]:
    flights = results.table("flight_tracking")
    paper = published("flight", ["max_speed"])
    kinds = flights.source.str.split().str[0].str.capitalize()  # simulated, or measured and the log's name
    yield Exhibit(
        "Figure 10",
        "A flight beside its plan",
        "A real drone follows a plan",
        "A simulated one, on another course",
        "We have no drone, so this flight is **simulated**. Drag delays it on the fast legs, but it keeps to the path.",
        _figure("flight_3d", "A planned and a simulated flight in three dimensions"),
    )
    yield Exhibit(
        "Table 5",
        "Tracking errors",
        f"Real flights miss targets by {span(paper.published_miss_xy)} m horizontally",
        "; ".join(f"{kind}: {span(rows.miss_xy)} m" for kind, rows in flights.groupby(kinds)),
        "RMSE is the root-mean-square distance from the planned position, and Δp the mean closest approach to a "
        "target. A **simulated** row shows that such errors are plausible, and cannot confirm them; only the log of "
        "a real flight can.",
        _table(results, "flight_tracking", parts=1),
        ("Targets are missed by under 0.3 m horizontally",),
    )
