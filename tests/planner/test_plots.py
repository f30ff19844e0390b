import io
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest

import dvop_lib as dv
from tests.planner.files.flights import site, stop_and_go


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


def corridor():
    """Return a problem with 18 km of towers, whose heights differ by metres."""
    x = np.linspace(300, 18000, 60)
    towers = np.column_stack([x, 400 * np.sin(x / 3000), 40 + 10 * np.sin(x / 900)])
    return site(targets=towers, rewards=None, names=[f"Tower {i}" for i in range(60)])


def test_the_envelope_is_drawn_in_the_users_altitudes():
    envelope = {"max_tilt": 30, "max_vertical_acceleration": 2.5, "max_climb_rate": 3, "max_descent_rate": 1.5}
    problem = site(floor=1, ceiling=20, origin=(50, 14, 300), z_is_altitude=True, **envelope)
    axes = axes_by_label(dv.plots.plot_plan(stop_and_go(problem, [0])))
    expected = {
        "tilt (°)": [np.degrees(np.arctan(4 / 10)), 30],
        "vertical accel.\n(m/s²)": [0, -2.5, 2.5],
        "climb rate\n(m/s)": [0, -1.5, 3],
        "altitude (m)": [302, 301, 320],
    }
    for label, levels in expected.items():
        assert [max(line.get_ydata()) for line in axes[label].lines] == pytest.approx(levels)
        low, high = axes[label].get_ylim()
        assert low < min(levels) and max(levels) < high


@pytest.mark.parametrize(
    ("problem", "view"),
    [
        (corridor(), "rectilinear"),
        (site(targets=[(0, 90, 30), (90, 90, 31), (90, 0, 30)]), "rectilinear"),  # a survey from a pad
        (site(targets=[(0, 1, 30), (1, 1, 30), (1, 0, 30)]), "3d"),
        (site(), "3d"),
    ],
)
def test_a_flat_site_is_seen_from_above_with_its_heights_beside(problem, view):
    axes = axes_by_label(dv.plots.plot_plan(stop_and_go(problem)))
    assert axes["y (m)"].name == view
    assert np.ptp(axes["z (m)"].get_ylim()) < 1.3 * np.ptp(problem.waypoints()[:, 2])


@pytest.mark.parametrize(("problem", "path_on_top"), [(corridor(), True), (dv.instances.tsiligirides_set_2(), False)])
def test_crowded_markers_go_under_the_path(problem, path_on_top):
    ax = dv.plots.plot_trajectory(stop_and_go(problem).trajectory, dv.plots.plot_problem(problem))
    *_, targets, path = ax.collections
    assert (path.get_zorder() > targets.get_zorder()) == path_on_top


@pytest.mark.parametrize("projection", [None, "3d"])
def test_arrows_point_the_way_of_the_flight(projection):
    ax = dv.plots.plot_trajectory(stop_and_go(site(), [0]).trajectory, plt.subplot(projection=projection), arrows=True)
    axes_by_label(ax.figure)
    tails, tips = np.transpose([arrow.ends[:, 0] for arrow in ax.patches])
    assert np.sign(tips - tails).tolist() == [1, 1, 1, -1, -1, -1]
    assert len(set(tails.round())) == 6


@pytest.mark.parametrize("height", [0, 60])
def test_names_do_not_overlap(height):
    huddle = np.random.default_rng(0).uniform(48, 52, (8, 3)) * (1, 1, height / 50)
    targets = [*huddle, (100, 100, 0), (0, 100, 0)]
    ax = dv.plots.plot_problem(site(targets=targets, rewards=None, names=[f"Insulator {i}" for i in range(10)]))
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) == 10
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.bbox.count_contains(box.corners()) == 4 for box in boxes)
