"""The one table of the families of instances. The cases, the settings' schema, the jobs and the notebooks read it."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from dvop_planner.model import instances
from dvop_planner.model.problem import Problem


class Family(NamedTuple):
    """One benchmark instance, or a kind of instance of which there is one for each seed.

    The workflow solves it with `exact` and with its `heuristics`, at the sizes that its section of the settings gives.
    """

    name: str  # that of its instance; a seeded family's instances are NAME_00, NAME_01 and so on
    title: str
    make: Callable[..., Problem]  # takes the seed, if the family is seeded
    section: str  # its key in the settings
    heuristics: tuple[str, ...]
    is_seeded: bool = False  # the plans of a family that is not are stored with the results
    fixed: Mapping[str, list[Any]] = {}  # values for the fields of `Case` that no setting changes
    options: tuple[str, ...] = ()  # its further settings, from `family_settings` in settings/schema.yaml
    runs_bnb: bool = False  # the accelerated one, which starts from the results of lns
    checks_proofs: bool = False  # the proof checker takes up to 20 targets
    published_in: str | None = None  # the paper's tables that give its times, if any do

    @property
    def settings(self) -> list[str]:
        """List the settings that its section must have, and may have."""
        count = ["instances"] if self.is_seeded else []
        return [*count, "budgets", *self.options, *(f"{method}_runs" for method in self.heuristics)]

    def instance(self, seed: int) -> str:
        """Return the name of a seeded family's instance."""
        return f"{self.name}_{seed:02}"

    def has(self, instance: str) -> bool:
        return bool(re.fullmatch(re.escape(self.name) + (r"_\d+" if self.is_seeded else ""), instance))

    def problem(self, instance: str) -> Problem:
        if self.is_seeded:
            return self.make(int(instance.removeprefix(f"{self.name}_")))
        return self.make()

    def rows_of(self, results: pd.DataFrame) -> pd.DataFrame:
        """Return the rows whose instance is of this family. An instance of no family is an error."""
        own = [instance for instance in results.instance.unique() if family_of(instance) is self]
        return results[results.instance.isin(own)]


SET_2 = Family(
    "set_2",
    "Tsiligirides Set 2",
    instances.tsiligirides_set_2,
    section="kop",
    heuristics=("lns", "fast"),
    fixed={"limits": ["per-axis", "magnitude"], "boundary": ["free-free"]},
    options=("from_rest_budgets", "bnb_skips", "cold_budgets"),
    runs_bnb=True,
    checks_proofs=True,
    published_in="KOP tables",
)
SET_64 = Family(
    "set_64",
    "Chao Set 64",
    instances.chao_set_64,
    section="set_64",
    heuristics=("fast",),
    options=("proof_budgets",),
)
RANDOM = Family(
    "random",
    "Random instances",
    instances.random_ball,
    section="random",
    heuristics=("lns", "fast"),
    is_seeded=True,
    options=("gravities", "net_thrusts"),
    runs_bnb=True,
    checks_proofs=True,
    published_in="Random tables",
)
FAMILIES = (SET_2, SET_64, RANDOM)

# Each of these methods is an experiment of the same name.
HEURISTICS = tuple(dict.fromkeys(method for family in FAMILIES for method in family.heuristics))


def family_of(instance: str) -> Family:
    for family in FAMILIES:
        if family.has(instance):
            return family
    known = ", ".join(family.instance(0) + " and so on" if family.is_seeded else family.name for family in FAMILIES)
    raise LookupError(f"no family in experiments/families.py has the instance {instance!r}; there are {known}")
