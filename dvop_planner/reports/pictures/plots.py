"""Pictures of problems and plans. A function that takes an `ax` draws in 3D if that has a 3D projection."""

from collections.abc import Iterable, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import counted
from dvop_planner.reports.pictures.constraints import plot_detours, plot_timelines
from dvop_planner.reports.pictures.panels import panels_of, plot_panels
from dvop_planner.reports.pictures.paths import dense_times, plot_numbered_sortie, plot_path
from dvop_planner.reports.pictures.style import VERMILION, sortie_colour
from dvop_planner.reports.pictures.targets import add_legend, plot_targets_and_zones
from dvop_planner.reports.pictures.views import View, as_map, view_of_axes, view_of_points, view_of_problem
from dvop_planner.reports.sorties import checked_sorties

__all__ = ["plot_plan", "plot_problem", "plot_trajectory"]


def plot_plan(plan: Plan | Iterable[Plan], *, view: str | None = None) -> Figure:
    """Draw the trajectory on its map, coloured by speed, beside its speed, thrust, tilt and height with their limits.

    The plans of `solve_sorties` are drawn on one map, each in a colour of its own, beside their times.
    `view` is "top", "side" or "3d". By default it is the one that suits the problem.
    """
    if isinstance(plan, Plan):
        return _plot_one(plan, view_of_problem(plan.problem, view))
    plans = checked_sorties(plan)
    return _plot_sorties(plans, view_of_problem(plans[0].problem, view))


def plot_problem(
    problem: Problem, ax: Axes | None = None, *, sequence: Iterable[int] | None = None, legend: bool = True
) -> Axes:
    """Draw the zones, the start, the end and the targets, whose area grows with reward.

    Targets outside `sequence` are hollow. One with a hold has a frame, and a required one a dot.
    """
    view = view_of_axes(ax) if ax else view_of_problem(problem)
    ax = ax or _new_map(view)
    legend_keys = plot_targets_and_zones(
        ax, view, problem, None if sequence is None else dict.fromkeys(sequence, VERMILION)
    )
    if legend:
        add_legend(ax, legend_keys)
    return as_map(ax, view)


def plot_trajectory(
    trajectory: Trajectory,
    ax: Axes | None = None,
    *,
    max_speed: float = 0.0,
    colorbar: bool = True,
    arrows: bool = False,
) -> Axes:
    """Draw the path, coloured by speed, and with `arrows` its direction.

    The colours reach at least `max_speed`, so that several paths can share them.
    """
    positions, _, _ = trajectory.at(dense_times(trajectory))
    view = view_of_axes(ax) if ax else view_of_points(positions)
    ax = ax or _new_map(view)
    plot_path(ax, view, trajectory, max_speed, colorbar, arrows)
    return as_map(ax, view)


def _plot_one(plan: Plan, view: View) -> Figure:
    problem = plan.problem
    panels = list(panels_of(plan))
    figure = plt.figure(figsize=(12, max(5.5, 1.3 * len(panels))), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(4, 3))[0]
    figure.suptitle(
        f"Reward {plan.reward:.10g} from {len(plan.sequence):,} of {len(problem.targets):,} targets "
        f"in {plan.duration:.2f} s ({plan.method}, {plan.status})",
        parse_math=False,
    )

    ax = left.add_subplot(projection=view.projection)
    legend_keys = plot_targets_and_zones(ax, view, problem, dict.fromkeys(plan.sequence, VERMILION))
    add_legend(ax, legend_keys + plot_detours(ax, view, plan))
    plot_path(ax, view, plan.trajectory, problem.vehicle.max_speed, colorbar=True, arrows=True)
    as_map(ax, view)
    plot_panels(right, plan, panels)
    return figure


def _plot_sorties(plans: Sequence[Plan], view: View) -> Figure:
    problem = plans[0].problem
    visited = {target: sortie_colour(number) for number, plan in enumerate(plans, 1) for target in plan.sequence}
    required = np.any([plan.problem.required or [False] * len(problem.targets) for plan in plans], axis=0)
    figure = plt.figure(figsize=(12, 7), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(2, 1))[0]
    figure.suptitle(
        f"Reward {problem.reward_of(visited):.10g} from {len(visited):,} of {len(problem.targets):,} targets "
        f"in {counted(len(plans), 'flight')} ({plans[0].method})",
        parse_math=False,
    )

    ax = left.add_subplot(projection=view.projection)
    legend_keys = plot_targets_and_zones(ax, view, problem.replace(required=required), visited)
    add_legend(ax, legend_keys + plot_detours(ax, view, *plans))
    for number, plan in enumerate(plans, 1):
        plot_numbered_sortie(ax, view, plan.trajectory, number, len(plans))
    as_map(ax, view)
    plot_timelines(right.add_subplot(), plans)
    return figure


def _new_map(view: View) -> Axes:
    return plt.figure(layout="constrained").add_subplot(projection=view.projection)
