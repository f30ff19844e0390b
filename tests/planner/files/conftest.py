import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.model.geodesy import to_degrees


@pytest.fixture
def open_file(tmp_path):
    """This function reads text or bytes as a problem, from a file whose name does not tell its kind."""

    def open_file(content, **overrides):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return dv.read_problem(tmp_path / "input", **{"vehicle": dv.Vehicle(9, 15), **overrides})

    return open_file


@pytest.fixture
def assert_places():
    """This function checks the start, the targets and the end of a problem, in degrees."""

    def assert_places(problem, expected):
        assert to_degrees(problem, problem.waypoints()) == pytest.approx(np.array(expected), abs=1e-7)

    return assert_places
