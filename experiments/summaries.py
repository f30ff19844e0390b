"""Raw results, averaged as the paper averages them and joined to its published numbers. Nothing is solved here."""

from pathlib import Path

import numpy as np
import pandas as pd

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
    """The paper's PDB of each case, in per cent. Where nothing can be collected, nothing is lost."""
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
        """One row a case: each heuristic's best and mean reward and mean time a run, and what `exact` proved.

        `heuristics` maps each method to the experiment that ran it.
        """
        exact = self.read("exact", instance=instance).set_index(CASE)
        columns = {"exact": exact.reward, "exact_bound": exact.reward_upper_bound, "exact_seconds": exact.cpu_seconds}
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
            lns_pdb=deviation(cases.lns_best, cases.exact),
            fast_pdb=deviation(cases.fast_best, cases.exact),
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
        means = [
            "lns_best",
            "lns_pdb",
            "fast_best",
            "fast_pdb",
            "exact",
            "lns_seconds",
            "fast_seconds",
            "exact_seconds",
        ]
        rows = settings[means].mean().join(settings[["lns_best", "exact"]].std().add_suffix("_sd"))
        rows = rows.assign(instances=settings.size(), proved=settings.proved.sum())
        return beside_published(rows.reset_index(), "random", SETTING)

    def cross_check(self) -> pd.DataFrame:
        """Each run of `bnb` beside the other solvers on its case."""
        runs = self.read("bnb").rename(columns={"reward": "bnb", "cpu_seconds": "bnb_seconds"})
        return runs.merge(self.cases(""), on=CASE)

    def bounds(self) -> pd.DataFrame:
        """The paper averages the cost gap over all sequences, so those to which the MILP adds nothing count as 0."""
        names = {"mean_cost_gap_all_nodes": "mean_cost_gap", "mean_cost_gap": "mean_defined_cost_gap"}
        return beside_published(self.read("exhaustive", "summary").rename(columns=names), "bounds", SETTING)

    def progress(self) -> pd.DataFrame:
        """One row a run of the LNS on Set 2 or Set 64, with its reward after 0.1 CPU s and when refinement began."""
        curves = self.read("progress", "curves", "set").groupby([*CASE, "seed"])
        runs = self.read("progress", instance="set").set_index([*CASE, "seed"])
        for key, curve in curves:
            moments = np.array([0.1, runs.refinement_start[key]])
            runs.loc[key, ["early_reward", "rlns_reward"]] = best_so_far(curve, moments)
        return runs.reset_index()


def best_so_far(curve: pd.DataFrame, times: np.ndarray) -> np.ndarray:
    """A run's best reward at each of the times, from the moments at which it improved."""
    return np.append(0, curve.reward)[np.searchsorted(curve.cpu_seconds, times, side="right")]
