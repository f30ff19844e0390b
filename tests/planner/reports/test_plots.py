import dataclasses
import io
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgba

import dvop_lib as dv
from tests.planner.closed_form import CRANE, drawn_crane, round_the_crane, site, stop_and_go, two_sorties, yard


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


def test_a_plan_shows_its_zone_its_detour_and_its_stops():
    plan = round_the_crane()
    axes = axes_by_label(dv.plots.plot_plan(plan))
    ax = axes["y (m)"]
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["start", "visited", "skipped", "stop", "required", "keep out", "detour"]
    assert ax.patches[0].get_xy()[:-1] == pytest.approx(np.array(CRANE))
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [9, 4], [21, 4], [30, 0]]
    markers = {group.get_label(): group.get_offsets().tolist() for group in ax.collections}
    assert markers["stop"] == markers["required"] == [[30, 0]]

    shades = {group.get_label(): group.get_paths() for group in axes["z (m)"].collections}
    spans = np.array([path.get_extents().intervalx for path in [*shades["hold"], *shades["take-off, landing"]]])
    arrival = plan.trajectory.visit_times[0]
    assert spans == pytest.approx(np.array([[arrival, arrival + 5], [0, 4], [plan.duration - 4, plan.duration]]))
    heights, floor = (line.get_ydata() for line in axes["z (m)"].lines)
    assert heights.min() == 0 and not (heights < floor - 1e-5).any()


@pytest.mark.parametrize("projection", [None, "3d"])
def test_a_wide_fence_and_a_far_zone_leave_the_site_large(projection):
    fence = [(-300, -20), (9000, -20), (9000, 9000), (-300, 9000)]
    problem = yard(keep_in=fence, keep_out=[np.add(CRANE, 5000)])
    ax = dv.plots.plot_problem(problem, plt.subplot(projection=projection))
    axes_by_label(ax.figure)
    assert np.ptp(ax.get_xlim()) < 600 and ax.get_ylim()[0] < -20


def test_zones_are_seen_from_above():
    assert dv.plots.plot_problem(site(keep_out=[np.add(CRANE, (0, 20))])).name == "rectilinear"


def test_sorties_share_a_map_and_have_a_bar_each():
    plans = two_sorties()[::-1]  # so that the required target is not the first flight's
    axes = axes_by_label(dv.plots.plot_plan(plans))
    paths = {line.get_label(): line for line in axes["y (m)"].lines}
    bars = axes["flight"].patches
    for number, (plan, bar) in enumerate(zip(plans, bars, strict=True), 1):
        path = paths[f"flight {number}"]
        assert np.abs(path.get_xydata() - plan.problem.targets[plan.sequence[0]][:2]).sum(axis=1).min() < 1e-9
        assert (bar.get_width(), bar.get_facecolor()) == (plan.duration, to_rgba(path.get_color()))
    assert bars[0].get_facecolor() != bars[1].get_facecolor()
    assert {"1", "2"} < {text.get_text() for text in axes["y (m)"].texts}
    markers = {group.get_label(): group.get_offsets().tolist() for group in axes["y (m)"].collections}
    assert (markers["visited"], markers["required"]) == ([[30, 0], [30, 16]], [[30, 0]])
    [visited] = [group for group in axes["y (m)"].collections if group.get_label() == "visited"]
    assert list(map(tuple, visited.get_facecolors())) == [bars[1].get_facecolor(), bars[0].get_facecolor()]


@pytest.mark.parametrize(("size", "sequences"), [(0, [[]]), (4, [[]]), (30, [[i] for i in range(30)])])
def test_empty_and_many_sorties(size, sequences):
    problem = dv.instances.random_ball(0, budget=60, size=size)
    axes = axes_by_label(dv.plots.plot_plan(stop_and_go(problem, sequence) for sequence in sequences))
    assert len(axes["flight"].patches) == len(sequences)


def test_a_zone_is_shown_as_drawn_with_its_margin_and_its_name():
    ax = axes_by_label(dv.plots.plot_plan(round_the_crane(zones=[drawn_crane()])))["y (m)"]
    drawn, margin = (patch.get_xy()[:-1] for patch in ax.patches[:2])
    assert drawn == pytest.approx(np.array(drawn_crane()["corners"])) and margin == pytest.approx(np.array(CRANE))
    assert "Crane" in [text.get_text() for text in ax.texts]
    assert "clearance" in [text.get_text() for text in ax.get_legend().get_texts()]


def facade():
    """Return a grid of targets on a wall that runs 60 m to the north-east, with a zone behind it."""
    targets = [(0.6 * along, 0.8 * along, z) for along in (0, 20, 40, 60) for z in (5, 15, 25)]
    return site(targets=targets, rewards=None, names=None, keep_out=[[(3, 0), (39, 48), (60, 20)]], budget=None)


@pytest.mark.parametrize("several", [False, True])
def test_a_facade_is_seen_from_the_front(several):
    plan = stop_and_go(facade())
    figure = dv.plots.plot_plan([plan] if several else plan, view="side")
    figure.savefig(io.BytesIO(), dpi=30)
    [ax] = [ax for ax in figure.axes if "bearing of 37°" in ax.get_xlabel()]
    [visited] = [group for group in ax.collections if group.get_label() == "visited"]
    expected = np.array([(along, z) for along in (0, 20, 40, 60) for z in (5, 15, 25)])
    assert visited.get_offsets().data == pytest.approx(expected, abs=0.01) and ax.get_aspect() == 1


@pytest.mark.parametrize(("view", "axes"), [(None, "3d"), ("3d", "3d"), ("top", "rectilinear")])
def test_a_facade_with_a_zone_is_a_line_only_on_request(view, axes):
    assert axes_by_label(dv.plots.plot_plan(stop_and_go(facade()), view=view))["y (m)"].name == axes


def test_an_unknown_view_is_refused():
    with pytest.raises(dv.InputError, match="view must be one of top, side, 3d, not 'front'"):
        dv.plots.plot_plan(round_the_crane(), view="front")


def test_a_plan_that_begins_in_the_air_shades_only_its_landing():
    axes = axes_by_label(dv.plots.plot_plan(dataclasses.replace(round_the_crane(), method="replan")))
    shades = {group.get_label(): len(group.get_paths()) for group in axes["z (m)"].collections}
    assert shades["landing"] == 1 and "take-off, landing" not in shades
