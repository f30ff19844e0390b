"""Draw a plan's speed, thrust, tilt and height against time, with their limits."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from dvop_planner.model.geodesy import heights
from dvop_planner.model.plan import Plan
from dvop_planner.reports.ground_track import time_aloft
from dvop_planner.reports.pictures.constraints import shade_pauses
from dvop_planner.reports.pictures.paths import dense_times
from dvop_planner.reports.pictures.style import BLUE, GREEN, MOST_LABELS, ORANGE
from dvop_planner.reports.warnings import tilts

_LEVEL = 0.01  # metres: a trajectory whose height varies less than this is level


class Panel(NamedTuple):
    """A panel shows each column of `curves` against time, and its limits, each a number or a curve."""

    label: str
    times: np.ndarray
    curves: np.ndarray
    limits: list[Any]


def plot_panels(figure: SubFigure, plan: Plan, panels: Sequence[Panel]) -> None:
    axes = figure.subplots(len(panels), sharex=True)
    for ax, panel in zip(axes, panels, strict=True):
        _plot_panel(ax, panel)
        shade_pauses(ax, plan)
        if len(plan.sequence) <= MOST_LABELS:
            ax.vlines(plan.trajectory.visit_times, 0, 1, transform=ax.get_xaxis_transform(), color="0.88", zorder=0)
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    axes[-1].set(xlabel="time (s)", xlim=(0, plan.duration or 1))
    figure.align_ylabels()


def panels_of(plan: Plan) -> Iterator[Panel]:
    """Yield speed and thrust, and each other quantity that has a limit or says something about this trajectory."""
    problem = plan.problem
    trajectory = plan.trajectory
    vehicle = problem.vehicle
    times = dense_times(trajectory)
    positions, velocities, _ = trajectory.at(times)

    # What is constant within a step is drawn twice, at the step's start and at its end.
    edges = trajectory.step_times.repeat(2)[1:-1]
    accelerations = np.reshape(trajectory.accelerations, (-1, 3)).repeat(2, axis=0)
    thrusts = accelerations + np.array([0, 0, vehicle.gravity])

    max_thrust = vehicle.max_thrust_acceleration
    if vehicle.per_axis:
        yield Panel("velocity (m/s)", times, velocities, [-vehicle.max_speed, vehicle.max_speed])
        yield Panel("thrust (m/s²)", edges, thrusts, [-max_thrust, max_thrust])
    else:
        yield Panel("speed (m/s)", times, vehicle.norm(velocities), [vehicle.max_speed])
        yield Panel("thrust (m/s²)", edges, vehicle.norm(thrusts), [max_thrust])
    if vehicle.gravity:
        tilt_limits = [vehicle.max_tilt] if vehicle.max_tilt else []
        yield Panel("tilt (°)", edges, tilts(plan).repeat(2), tilt_limits)
    if limit := vehicle.max_vertical_acceleration:
        yield Panel("vertical accel.\n(m/s²)", edges, accelerations[:, 2], [-limit, limit])

    flown_heights = heights(problem, positions)
    changes_height = np.ptp(flown_heights) > _LEVEL
    rate_limits = []
    if vehicle.max_descent_rate:
        rate_limits.append(-vehicle.max_descent_rate)
    if vehicle.max_climb_rate:
        rate_limits.append(vehicle.max_climb_rate)
    if rate_limits or changes_height:
        yield Panel("climb rate\n(m/s)", times, velocities[:, 2], rate_limits)

    ground_track = positions * (1, 1, 0)  # the altitude of one value of z may vary along it, as the Earth curves
    height_limits = [
        heights(problem, ground_track + np.array([0, 0, z])) for z in problem.height_range if np.isfinite(z)
    ]
    if problem.takeoff:  # the floor does not hold during take-off and landing
        begin, end = time_aloft(plan)
        height_limits[0][(times < begin) | (times > end)] = np.nan
    if height_limits or changes_height:
        yield Panel("altitude (m)" if problem.origin else "z (m)", times, flown_heights, height_limits)


def _plot_panel(ax: Axes, panel: Panel) -> None:
    ax.set_prop_cycle(color=[BLUE, ORANGE, GREEN])
    ax.plot(panel.times, panel.curves.round(6), label=list("xyz") if panel.curves.ndim == 2 else "flight")
    for i, limit in enumerate(panel.limits):
        label = "limit" if i == 0 else None  # the legend needs only one
        style: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1, "label": label}
        is_curve = np.ndim(limit) > 0
        if is_curve:
            ax.plot(panel.times, limit.round(6), **style)
        else:
            ax.axhline(limit, **style)
            ax.update_datalim([(0, 0), (0, limit)])
    ax.set(ylabel=panel.label, ymargin=0.1)
    ax.ticklabel_format(useOffset=False)
