import pytest

from dvop_planner import cli


@pytest.fixture
def dvop(capsys):
    """Run a command line, and return its exit status, its standard output and its standard error."""

    def dvop(line):
        return cli.main(line.split()), *capsys.readouterr()

    return dvop
