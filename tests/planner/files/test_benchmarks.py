import pytest

import dvop_lib as dv
from tests.planner.files.samples import CLASSICAL, OPLIB, TOP

VEHICLE = dv.Vehicle(3, 1.5, gravity=0)


@pytest.fixture
def read(tmp_path):
    def read(text, **overrides):
        (tmp_path / "instance.txt").write_bytes(text.encode())
        return dv.read_problem(tmp_path / "instance.txt", vehicle=VEHICLE, **overrides)

    return read


@pytest.mark.parametrize(
    ("text", "end"), [(CLASSICAL, (2, 3)), ("15 1\n" + CLASSICAL, (2, 3)), (TOP, (2, 3)), (OPLIB, (0, 1))]
)
def test_benchmarks_give_the_same_targets_and_no_budget(read, text, end):
    expected = dv.Problem([(4.5, 5), (6, -7)], [10, 20], start=(0, 1), end=end, vehicle=VEHICLE)
    assert read(text).replace(names=None) == expected


def test_four_columns_have_a_height(read):
    assert read("0 1 5 0\n2 3 6 0\n4 5 7 10").waypoints().tolist() == [[0, 1, 5], [4, 5, 7], [2, 3, 6]]


@pytest.mark.parametrize(
    ("text", "reading", "targets"),
    [
        ("0 0 0\n10 0 0\n10 10 5\n0 10 8\n", "x y score", ((0, 0, 0), (10, 0, 0), (10, 10, 5), (0, 10, 8))),
        ("0 0 2 0\n0.5 0 2 0\n1 0.1 2 0.3\n", "x y z score", ((0, 0, 2), (0.5, 0, 2), (1, 0.1, 2))),
    ],
)
def test_a_file_with_no_header_says_how_it_was_read_and_its_advice_works(read, caplog, text, reading, targets):
    assert len(read(text).targets) == len(targets) - 2
    assert f"no header, so it was read as a benchmark: rows of {reading}, the first the start" in caplog.text
    header = caplog.messages[0].rpartition("such as: ")[2]
    assert read(f"{header}\n{text}", start=(0, 0, 0)).targets == targets


def test_att_distances_are_not_scaled_and_it_says_so(read, caplog):
    assert read(OPLIB.replace("EUC_2D", "ATT")) == read(OPLIB)
    assert len(caplog.messages) == 1 and "√10" in caplog.text


def test_a_team_is_planned_as_one_vehicle_and_says_so(read, caplog):
    read(TOP)
    assert "takes `sorties=" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n4 5 6\n7 8 9", "line 1: .*add a header"),
        ("6, 0, 4, 1.57\n5.9, 0.8, 4, 1.7", "found no header"),
        ("1 2\n3 4\n5 6", "line 2: .*add a header"),
        ("15 1\n0 1 0", "at least two points"),
        ("15 1\n" + CLASSICAL + "8 9", "line 7: '8 9' has 2 values"),
        (CLASSICAL + "8 9 maybe", "line 6: reward 'maybe' is not a number"),
        (TOP.replace("n 4", "n 5"), "n is 5, but 4 points follow"),
        (TOP.replace("m 2\n", ""), "n, m and tmax"),
        (OPLIB.replace("EUC_2D", "GEO"), "line 5: .*GEO coordinates"),
        (OPLIB.replace("EUC_2D", "EXPLICIT"), "line 5: .*distance matrix"),
        (OPLIB.replace("3 20\n", ""), "node 3 needs both"),
        (OPLIB.replace("3 20\n", "2 20\n"), "line 10: .*repeats a node"),
        (OPLIB.replace("DIMENSION: 3", "DIMENSION: 4"), "line 3: .*differs from the 3 nodes"),
        (OPLIB.replace("2\n-1", "9\n-1"), "line 14: .*must name one of the nodes"),
        (OPLIB.partition("NODE_SCORE")[0], "NODE_SCORE_SECTION is missing"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(dv.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "instance"),
    [
        ("op/tsiligirides_problem_2_budget_15.txt", dv.instances.tsiligirides_set_2),
        ("other-layouts/impdr_tsiligirides.txt", dv.instances.tsiligirides_set_2),
        ("other-layouts/top_p2.2.a.txt", dv.instances.tsiligirides_set_2),
        ("op/set_64_1_15.txt", dv.instances.chao_set_64),
    ],
)
def test_published_files_equal_the_bundled_instances(name, instance, reference_file):
    assert dv.read_problem(reference_file(f"benchmarks/{name}"), vehicle=VEHICLE) == instance()


@pytest.mark.slow
def test_every_published_file_is_read_or_refused_at_its_line(reference_file):
    refused = {"gr48-gen1-50.oplib": 6, "gr96-gen2-50.oplib": 6, "dopn_mbzirc_targets": 10}
    for path in reference_file("benchmarks").glob("*/*"):
        if path.name in refused:
            with pytest.raises(dv.InputError, match=f"line {refused.pop(path.name)}:"):
                dv.read_problem(path, vehicle=VEHICLE)
        else:
            assert dv.read_problem(path, vehicle=VEHICLE).targets
    assert not refused
