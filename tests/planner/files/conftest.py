import pytest

import dvop_lib as dv


@pytest.fixture
def open_file(tmp_path):
    """This function reads text or bytes as a problem, from a file whose name does not tell its kind."""

    def open_file(content, **overrides):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return dv.read_problem(tmp_path / "input", **{"vehicle": dv.Vehicle(9, 15), **overrides})

    return open_file
