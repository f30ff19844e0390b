import numpy as np
import pytest
import shapely

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.model.geometry import chords, distance_to_segment, nearest_on_segment


def test_distances_to_segments_are_those_of_shapely():
    random = np.random.default_rng(0)
    points = random.normal(size=(30, 1, 2))
    begins, ends = random.normal(size=(2, 20, 2))
    ends[0] = begins[0]
    expected = shapely.distance(shapely.points(points), shapely.linestrings(np.stack([begins, ends], axis=1)))
    assert distance_to_segment(points, begins, ends) == pytest.approx(expected)


def test_the_nearest_point_in_space_is_the_foot_of_the_perpendicular_or_an_end():
    points = np.array([[1, 5, 1], [-3, 0, -1], [9, 1, 9]])
    nearest = nearest_on_segment(points, np.zeros(3), np.array([4, 0, 4]))
    assert nearest.tolist() == [[1, 0, 1], [0, 0, 0], [4, 0, 4]]


@pytest.mark.parametrize("bulge", [1e-3, 0.5])
def test_chords_follow_a_trajectory_within_the_bulge(bulge):
    random = np.random.default_rng(1)
    trajectory = Trajectory([0, 0, 0], [1, 2, 0], [1.5, 0, 0.2, 3], random.normal(0, 4, (4, 3)), [])
    end_times, steps = chords(trajectory, bulge)
    begin_times = np.append(0, end_times[:-1])
    begins, middles, ends = trajectory.at([begin_times, (begin_times + end_times) / 2, end_times])[0][..., :2]

    assert bulge / 4 < np.linalg.norm(middles - (begins + ends) / 2, axis=1).max() < bulge
    assert trajectory.step_times == pytest.approx([0, 1.5, 1.5, 1.7, 4.7])
    assert np.bincount(steps, end_times - begin_times) == pytest.approx(trajectory.durations)
