"""The cases that the experiments solve, and the raw results that they write."""

import itertools
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dvop_planner.model.documents import plan_document
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from experiments.families import Family, family_of


class Case(NamedTuple):
    """An instance with a vehicle, the velocities at its ends, and a budget."""

    instance: str  # of a family in families.py, such as set_2 or random_07
    limits: str = "magnitude"
    boundary: str = "rest-rest"  # the start and end velocities, each rest or free
    gravity: float = 0
    net_thrust: float = 1.5  # Amax - g. Per-axis limits are divided by √2.
    budget: float | None = None

    @property
    def name(self) -> str:
        return f"{self.instance}_{self.limits}_{self.boundary}_g{self.gravity:g}_a{self.net_thrust:g}_t{self.budget:g}"

    @property
    def family(self) -> Family:
        return family_of(self.instance)

    def problem(self) -> Problem:
        problem = self.family.problem(self.instance)
        divisor = 2**0.5 if self.limits == "per-axis" else 1
        start_velocity, end_velocity = self.boundary.split("-")
        return problem.replace(
            limits=self.limits,
            max_speed=problem.vehicle.max_speed / divisor,
            max_thrust_acceleration=self.gravity + self.net_thrust / divisor,
            gravity=self.gravity,
            start_velocity=start_velocity,
            end_velocity=end_velocity,
            budget=self.budget,
        )

    def row(self, plan: Plan, **more: Any) -> dict[str, Any]:
        """Return one row of raw results."""
        measured = {"reward": plan.reward, "duration": plan.duration, "cpu_seconds": plan.cpu_seconds}
        return self._asdict() | {"seed": plan.seed} | measured | more


def cases_of(grid: Mapping[str, Sequence[Any]]) -> list[Case]:
    """Return a case for every combination of the values that the grid lists for fields of `Case`."""
    return [Case(**dict(zip(grid, values, strict=True))) for values in itertools.product(*grid.values())]


def save_tables(output: str | None, **tables: pd.DataFrame) -> None:
    """Write OUTPUT/NAME.csv for each table. Without an output folder, write nothing."""
    if output is not None:
        for name, table in tables.items():
            table.round(5).to_csv(Path(output, f"{name}.csv"), index=False, float_format="%.10g")


def save_plans(output: str | None, plans: Mapping[str, Plan]) -> None:
    """Write OUTPUT/plans/NAME.json for each plan. Without an output folder, write nothing."""
    if output is not None:
        for name, plan in plans.items():
            Path(output, "plans").mkdir(exist_ok=True)
            Path(output, "plans", f"{name}.json").write_text(json.dumps(plan_document(plan)))
