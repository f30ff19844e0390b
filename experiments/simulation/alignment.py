"""Where in a real flight's log its plan begins, and whether the log is of that plan at all."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from dvop_lib.model.errors import InputError
from dvop_planner.model.plan import Plan
from experiments.simulation.tracking import LONGEST_HOLE, UNLOGGED_SECONDS, XYZ, with_plan

SAMPLES = 200  # of the plan
STEP = 0.1  # s between the starts that are tried first
# A log is refused if its RMSE exceeds both of these.
ASTRAY_SHARE = 0.25  # of the plan's radius
ASTRAY_LEAST = 1.0  # m
LARGEST_OFFSET = 2.0  # m: a steady error beyond this comes from another origin


class Fit(NamedTuple):
    """How far the log is from the plan, if that begins at the log's time `start`."""

    start: float
    rmse: float
    offset: np.ndarray  # the mean error

    @property
    def scatter(self) -> float:
        """The RMSE that is left without the offset."""
        return float(np.sqrt(max(self.rmse**2 - self.offset @ self.offset, 0)))


class Alignment:
    """Compares a log with a plan, for any time of the log at which the plan may have begun."""

    def __init__(self, log: pd.DataFrame, plan: Plan) -> None:
        self.logged_times = log.t.to_numpy()
        self.logged = [log[axis].to_numpy() for axis in XYZ]
        self.times = np.linspace(0, plan.duration, SAMPLES)
        self.planned = plan.trajectory.at(self.times)[0]

    def at(self, start: float) -> Fit:
        flown = np.column_stack([np.interp(start + self.times, self.logged_times, axis) for axis in self.logged])
        errors = flown - self.planned
        return Fit(start, float(np.sqrt(np.mean(np.sum(errors**2, axis=1)))), errors.mean(axis=0))

    @property
    def starts(self) -> np.ndarray:
        """The starts at which the log may cover the plan. All lie near a sample, since a clock may leap by years."""
        near = np.arange(-round(UNLOGGED_SECONDS / STEP), round(LONGEST_HOLE / STEP))
        starts = STEP * np.unique(np.unique(np.round(self.logged_times / STEP))[:, None] + near)
        latest = self.logged_times[-1] - self.times[-1] + UNLOGGED_SECONDS
        return starts[starts <= max(latest, starts[0])]

    def best(self, measure: str = "rmse") -> Fit:
        """Return the fit with the least "rmse" or the least "scatter"."""
        rough = min(self.starts, key=lambda start: getattr(self.at(start), measure))
        # The correction is the unknown, since the search's precision is relative and a log's times may be large.
        fine = minimize_scalar(lambda shift: getattr(self.at(rough + shift), measure), bounds=(-STEP, STEP))
        return self.at(float(rough + fine.x))

    @property
    def radius(self) -> float:
        """The RMSE of hovering in the middle of the plan."""
        return float(np.sqrt(self.planned.var(axis=0).sum()))


def aligned(log: pd.DataFrame, plan: Plan, start: float | None = None) -> tuple[pd.DataFrame, str]:
    """Return the log with t = 0 where the plan begins, and a sentence on that moment. By default it is the best fit."""
    if len(log) < 2 or np.ptp(log.t) < plan.duration - 2 * UNLOGGED_SECONDS:
        raise InputError(f"the log is too short: it does not cover the plan's {plan.duration:.2f} s")
    if (interval := log.t.diff().median()) > LONGEST_HOLE:
        raise InputError(f"the log's samples are {interval:g} s apart, which is too far; is its t in seconds?")
    alignment = Alignment(log, plan)
    best = alignment.best()
    _check_frame(log, plan, best)
    used = best if start is None else alignment.at(start)
    limit = max(ASTRAY_SHARE * alignment.radius, ASTRAY_LEAST)
    found = f"t = {best.start:.3f} s fits best, with an RMSE of about {best.rmse:.1f} m"
    if used.rmse > limit:
        raise InputError(
            f"the log does not follow this plan: from t = {used.start:.3f} s its RMSE is {used.rmse:.1f} m, and over "
            f"{limit:.1f} m is refused. " + (f"But {found}." if best.rmse <= limit else "No start fits.")
        )
    shifted = log.assign(t=log.t - used.start)
    with_plan(shifted, plan)  # refuses a log with a hole
    if start is None:
        return shifted, f"Its start was estimated: t = {best.start:.3f} s fits best. So a constant delay is no error."
    return shifted, f"Its start was given as t = {start:.3f} s; {found}."


def _check_frame(log: pd.DataFrame, plan: Plan, best: Fit) -> None:
    """Refuse a log that follows the plan far better with other axes, or from another origin."""
    if best.rmse <= ASTRAY_LEAST:
        return
    shifted = Alignment(log, plan).best("scatter")
    turned = Alignment(log.assign(x=log.y, y=log.x, z=-log.z), plan).best("scatter")
    if turned.scatter < shifted.scatter / 2 or turned.rmse < best.rmse / 2:
        raise InputError(
            "the log does not follow this plan, but it would with x and y swapped and z negated. One of them seems to "
            "be in north-east-down; a plan's axes are east, north and up"
        )
    if np.linalg.norm(shifted.offset) > max(LARGEST_OFFSET, 2 * shifted.scatter):
        x, y, z = -shifted.offset
        raise InputError(
            f"the log does not follow this plan, but it would if moved by [{x:.1f}, {y:.1f}, {z:.1f}] m. If it has "
            "another origin, add that to `log_origin`"
        )
