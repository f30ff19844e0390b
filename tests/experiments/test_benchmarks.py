import pandas as pd

from experiments.benchmarks import Measurement, _page, _runner


def test_the_page_shows_the_stored_figures():
    assert _runner.PAGE.read_text(encoding="utf-8") == _page.page(_runner.RESULTS)


def test_every_benchmark_is_listed():
    assert set(_page.NAMES) == {file.stem for file in _runner.RESULTS.parent.glob("[a-z]*.py")}


def test_cases_are_rows_and_quantities_are_columns():
    cells = [("z", "Time", 0.012345, "s"), ("z", "Nodes", 2137), ("a", "Time", 1228.2, "s")]
    lines = _page.table(pd.DataFrame([Measurement("Case", *cell) for cell in cells])).splitlines()
    headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    assert headings == ["Case", "Time", "Nodes"]
    assert rows == [["z", "0.0123 s", "2,137"], ["a", "1,230 s", ""]]


def test_only_values_outside_their_limits_are_missed():
    values = {"low": 0.999, "least": 1, "most": 2, "high": 2.001, "undefined": float("nan")}
    rows = [Measurement("T", case, "Q", value, "s", 1, 2) for case, value in values.items()]
    missed = _page.misses(pd.DataFrame([*rows, Measurement("T", "free", "Q", 9)]))
    assert {line.split("; ")[1] for line in missed} == {"low", "high", "undefined"}
