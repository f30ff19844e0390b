import os

import pytest

import dvop_lib as dv
from dvop_planner.files.disk import check_writable, replacing, write_text


@pytest.mark.parametrize(("failure", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, dv.InputError)])
def test_a_failed_write_leaves_the_file_and_no_litter(tmp_path, failure, raised):
    path = tmp_path / "plan.json"
    write_text(path, "old")
    with pytest.raises(raised), replacing(path) as draft:
        draft.write_text("half")
        raise failure
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_links_and_permissions_survive(tmp_path):
    real = tmp_path / "real"
    real.touch(mode=0o600)
    link = tmp_path / "link"
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "through")
        assert reader.read() == "through"


def test_a_file_behind_a_descriptor_is_not_replaced(tmp_path):
    with (tmp_path / "log").open("w+") as log:
        write_text(f"/dev/fd/{log.fileno()}", "through")
        assert log.read() == "through"


@pytest.mark.parametrize(("name", "cause"), [("no/plan", "does not exist"), ("new/", "folder"), ("x" * 300, "long")])
def test_bad_paths_are_found_beforehand(tmp_path, name, cause):
    with pytest.raises(dv.InputError, match=f"cannot write .*{cause}"):
        check_writable(f"{tmp_path}/{name}")
    assert not list(tmp_path.iterdir())
