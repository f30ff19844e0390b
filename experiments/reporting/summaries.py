"""Raw results, averaged as the paper averages them and joined to its published numbers. Nothing is solved here."""

from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from experiments import ROOT
from experiments.cases import Case

COMMITTED = ROOT / "experiments" / "results"
CASE = list(Case._fields)
SETTING = ["gravity", "net_thrust", "budget"]


def published(table: str, keys: list[str]) -> pd.DataFrame:
    """A table of the paper, with `published_` before the name of each column that is no key."""
    quoted = pd.read_csv(ROOT / "experiments" / "published" / f"{table}.csv")
    return quoted.set_index(keys).add_prefix("published_").reset_index()


def beside_published(ours: pd.DataFrame, table: str, keys: list[str]) -> pd.DataFrame:
    numbers = dict.fromkeys(set(keys) - {"limits"}, float)
    return ours.astype(numbers).merge(published(table, keys).astype(numbers), on=keys, how="left")


def deviation(reward: pd.Series, optimum: pd.Series) -> pd.Series:
    """The share missed, in per cent: against the BnB, the paper's PDB. Where there is nothing, nothing is lost."""
    return (100 * (optimum - reward) / optimum).where(optimum != 0, 0)


class Results:
    """The raw results in a folder; by default, the committed ones."""

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = Path(folder or COMMITTED)

    def read(self, experiment: str, table: str = "runs", instance: str = "") -> pd.DataFrame:
        """With `instance`, only the rows whose instance starts so."""
        rows = pd.read_csv(self.folder / experiment / f"{table}.csv")
        rows = rows.astype({name: float for name in SETTING if name in rows})
        return rows[rows.instance.str.startswith(instance)] if instance else rows

    def cases(self, instance: str, heuristics: dict[str, str] | None = None) -> pd.DataFrame:
        """One row a case: each heuristic's best and mean reward and its time, what `bnb` found and `exact` proved.

        `heuristics` maps each method to the experiment that ran it.
        """
        exact = self.read("exact", instance=instance).set_index(CASE)
        columns = {"exact": exact.reward, "exact_bound": exact.reward_upper_bound, "exact_seconds": exact.cpu_seconds}
        bnb = self.read("bnb", instance=instance).set_index(CASE)
        columns |= {"bnb": bnb.reward, "bnb_nodes": bnb.nodes, "bnb_seconds": bnb.cpu_seconds}
        for method, experiment in (heuristics or {"lns": "lns", "fast": "fast"}).items():
            runs = self.read(experiment, instance=instance).groupby(CASE)
            columns |= {
                f"{method}_best": runs.reward.max(),
                f"{method}_mean": runs.reward.mean(),
                f"{method}_seconds": runs.cpu_seconds.mean(),
                f"{method}_runs": runs.size(),
            }
        cases = pd.DataFrame(columns).sort_index().reset_index()
        return cases.assign(
            proved=cases.exact_bound <= cases.exact,
            lns_pdb=deviation(cases.lns_best, cases.bnb),
            lns_gap=deviation(cases.lns_best, cases.exact),
            fast_gap=deviation(cases.fast_best, cases.exact),
        )

    def kop(self) -> pd.DataFrame:
        """The rows of both KOP tables, with free ends, and the optima from rest."""
        cases, keys = self.cases("set_2"), ["limits", "budget"]
        rows = cases[cases.boundary == "free-free"].drop(columns=["instance", "boundary", "gravity", "net_thrust"])
        for boundary in "rest-free", "rest-rest":
            proved = cases[(cases.boundary == boundary) & cases.proved].set_index(keys).exact
            rows = rows.join(proved.rename(f"exact_{boundary.replace('-', '_')}"), on=keys)
        rows = beside_published(rows, "kop", keys).sort_values(keys, ascending=[False, True], ignore_index=True)
        earlier = rows[["published_kop_1", "published_kop_6_best", "published_vt_mpc"]].max(axis=1)
        return rows.assign(
            published_earlier=earlier,
            gain=100 * (rows.exact / earlier - 1),
            gain_like_for_like=100 * (rows.exact_rest_free / rows.published_vt_mpc - 1),
        )

    def random(self) -> pd.DataFrame:
        """The rows of both random tables: means over the instances, and two standard deviations."""
        settings = self.cases("random").groupby(SETTING)
        means = ["lns_best", "lns_pdb", "lns_gap", "bnb", "bnb_nodes", "fast_best", "fast_gap", "exact"]
        means += [f"{method}_seconds" for method in ("lns", "bnb", "fast", "exact")]
        rows = settings[means].mean().join(settings[["lns_best", "bnb"]].std().add_suffix("_sd"))
        rows = rows.assign(instances=settings.size(), proved=settings.proved.sum())
        return beside_published(rows.reset_index(), "random", SETTING)

    def cross_check(self) -> pd.DataFrame:
        """Each literal run of the branch and bound beside the other solvers on its case."""
        names = {"reward": "literal", "nodes": "literal_nodes", "cpu_seconds": "literal_seconds"}
        return self.read("literal").rename(columns=names).merge(self.cases(""), on=CASE)

    def baselines(self) -> pd.DataFrame:
        """One row a budget: the earlier solvers, quoted and rerun, and the optimum under each one's convention."""
        runs, kop = self.read("baselines"), self.kop().set_index("budget")
        per_axis, magnitude = (kop[kop.limits == limits] for limits in ("per-axis", "magnitude"))

        def rewards(selection: str) -> SeriesGroupBy:
            return runs.query(selection).groupby("budget").reward

        vt_mpc = rewards("solver == 'vt_mpc'")
        reruns = {
            "kop_1": rewards("solver == 'kop_1' and boundary == 'free-free'").max(),
            "kop_1_full_speed": rewards("solver == 'kop_1' and boundary == 'free-free' and speed == 1").max(),
            "kop_1_at_rest": rewards("solver == 'kop_1' and boundary == 'rest-rest'").max(),
            "kop_6": rewards("solver == 'kop_6'").max(),
            "vt_mpc_best": vt_mpc.max(),
            "vt_mpc_mean": vt_mpc.mean(),
            "vt_mpc_runs": vt_mpc.size(),
            "vt_mpc_flyable": rewards("solver == 'vt_mpc' and flyable").max(),
        }
        optima = {"kop_1": per_axis.exact, "kop_6": per_axis.exact_rest_rest, "vt_mpc": magnitude.exact_rest_free}
        quoted = [per_axis.filter(like="published_kop"), magnitude.published_vt_mpc]
        return pd.DataFrame(reruns).join([pd.DataFrame(optima).add_suffix("_optimum"), *quoted]).reset_index()

    def ablation(self, instance: str = "") -> pd.DataFrame:
        """The cases of the ablations, with the rewards and the PDB of each, named after what it changed."""
        cases = self.cases(instance)
        for changed, runs in self.read("ablation", instance=instance).groupby("changed"):
            rewards = runs.groupby(CASE).reward.agg(best="max", mean="mean").add_prefix(f"{changed}_")
            cases = cases.join(rewards, on=CASE, how="inner")
            cases[f"{changed}_pdb"] = deviation(cases[f"{changed}_best"], cases.bnb)
        return cases

    def bounds(self) -> pd.DataFrame:
        """Where the MILP adds no target the cost gap is 0/0: `mean_cost_gap` leaves it out, `_all_nodes` takes 0."""
        return beside_published(self.read("exhaustive", "summary"), "bounds", SETTING)

    def cost_gaps(self) -> pd.DataFrame:
        """The cost gap's distributions in the trees nearest to that of Figure 8: the weakest thrust, and 15 s."""
        gaps = self.read("exhaustive", "gaps")
        gaps = gaps[gaps.net_thrust == gaps.net_thrust.min()]
        return gaps[gaps.budget == min(gaps.budget, key=lambda budget: abs(budget - 15))]

    def progress(self) -> pd.DataFrame:
        """One row a run of the LNS on Set 2 or Set 64, with its best reward at some moments."""
        curves = self.read("progress", "curves", "set").groupby([*CASE, "seed"])
        runs = self.read("progress", instance="set").set_index([*CASE, "seed"])
        for key, curve in curves:
            switch, end = runs.refinement_start[key], curve.cpu_seconds.max()
            moments = {"early": 0.1, "halfway": switch / 2, "rlns": switch, "jump": switch + (end - switch) / 10}
            runs.loc[key, [f"{name}_reward" for name in moments]] = best_so_far(curve, np.array([*moments.values()]))
        return runs.reset_index()


def best_so_far(curve: pd.DataFrame, times: np.ndarray) -> np.ndarray:
    """A run's best reward at each of the times, from the moments at which it improved."""
    return np.append(0, curve.reward)[np.searchsorted(curve.cpu_seconds, times, side="right")]
