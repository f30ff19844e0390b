import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import dvop_lib as dv
from tests.files.flights import site, stop_and_go


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def axes_by_label(figure):
    figure.savefig(io.BytesIO(), dpi=30)
    return {ax.get_ylabel(): ax for ax in figure.axes if ax.lines or ax.get_xlabel()}


def test_speed_and_thrust_are_drawn_against_their_limits():
    axes = axes_by_label(dv.plots.plot_plan(stop_and_go(site(), [0])))  # 16 m at 4 m/s², under gravity 10
    peaks = {label: [max(line.get_ydata()) for line in ax.lines] for label, ax in axes.items()}
    assert peaks["speed (m/s)"] == pytest.approx([8, 9])
    assert peaks["thrust (m/s²)"] == pytest.approx([np.hypot(4, 10), 14])


def test_a_flat_problem_is_a_map_at_one_scale():
    axes = axes_by_label(dv.plots.plot_plan(stop_and_go(dv.instances.tsiligirides_set_2(limits="per-axis"), [3, 1])))
    assert (axes["y (m)"].name, axes["y (m)"].get_aspect()) == ("rectilinear", 1)
    assert len(axes["velocity (m/s)"].lines) == 3 + 2


def test_a_3d_path_has_one_scale_and_a_labelled_colour_bar():
    ax = dv.plots.plot_trajectory(stop_and_go(site()).trajectory, max_speed=20)
    scales = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1) / ax.get_box_aspect()
    assert scales == pytest.approx(scales[0])
    [path] = ax.collections
    assert (path.colorbar.ax.get_ylabel(), path.get_clim()) == ("speed (m/s)", (0, 20))


def test_names_stay_text():
    ax = dv.plots.plot_problem(site(names=["$x$", r"$\nonsense$", "\x1b"]), plt.subplot())
    axes_by_label(ax.figure)
    assert [text.get_text().strip() for text in ax.texts] == ["$x$", r"$\nonsense$", r"\x1b"]


@pytest.mark.parametrize(("size", "visited"), [(0, 0), (3, 0), (1000, 300)])
def test_empty_and_crowded_plans(size, visited):
    plan = stop_and_go(dv.instances.random_ball(0, size=size), range(visited))
    ax = axes_by_label(dv.plots.plot_plan(plan))["y (m)"]
    assert sum(len(markers.get_offsets()) for markers in ax.collections[:-1]) == size + 1
