"""The files of the orienteering benchmarks: classical, TOP and OPLib. Their budget is a length, not a time."""

import io
import re
from collections.abc import Iterator
from typing import Any

from dvop_lib.model.errors import InputError
from dvop_planner.files.numerals import Cell, read_numbers
from dvop_planner.files.source import Source
from dvop_planner.files.spreadsheets import SUFFIXES, no_header_in
from dvop_planner.files.tables import ProblemData, Row, within_limit
from dvop_planner.model.problem import MAX_TARGETS
from dvop_planner.model.text import warn

_LINE_LIMIT = 2 * MAX_TARGETS + 100, f"lines, for {MAX_TARGETS:,} targets"  # OPLib lists each point twice
_KEYWORD = re.compile(r"^ *(DIMENSION *:|EDGE_WEIGHT_TYPE|NODE_COORD_SECTION)", re.MULTILINE)
_PLANAR = ("EUC_2D", "CEIL_2D", "ATT")
_ROLES = {3: ("x", "y", "reward"), 4: ("x", "y", "z", "reward")}


def is_oplib(file: Source) -> bool:
    return has_oplib_keyword(file.plain_text)


def has_oplib_keyword(text: str) -> bool:
    return bool(_KEYWORD.search(text[:10_000]))


def is_point_list(file: Source) -> bool:
    """A point list starts with the header of TOP, or with numbers between blanks."""
    words = next(_lines(file.plain_text), Row("", [])).cells
    are_numbers = len(words) > 1 and all(word[0] in "+-−.0123456789" for word in words)
    return file.suffix not in SUFFIXES and (words[:1] == ["n"] or are_numbers)


def read_point_list(file: Source) -> ProblemData:
    """Read a classical or a TOP file. One that fails may be a spreadsheet that lacks its header, and is told so."""
    try:
        return _read_points(file.text)
    except InputError as error:
        has_delimiters = re.search(r"\d[,;]\s", file.first_line)
        if has_delimiters:
            raise no_header_in(file) from None
        advice = "If the rows are targets, add a header such as: x y z reward"
        raise InputError(f"as a benchmark file, {error}. {advice}") from None


def _read_points(text: str) -> ProblemData:
    """Read rows of `x y score` or `x y z score`. The first is the start; the end is the second, but in TOP the last."""
    lines = within_limit(_lines(text), *_LINE_LIMIT)
    is_top = lines[0].cells[0] == "n"
    has_header = is_top or len(lines[0].cells) == 2
    if is_top:
        header = lines[:3]
        rows = lines[3:]
        if [(line.cells[0], len(line.cells)) for line in header] != [("n", 2), ("m", 2), ("tmax", 2)]:
            raise InputError(f"{lines[0].place}: a TOP file starts with the lines n, m and tmax")
        count, vehicles, length = read_numbers([Cell(line.place, *line.cells) for line in header])
        if count != len(rows):
            raise InputError(f"{lines[0].place}: n is {count:g}, but {len(rows)} points follow")
    elif has_header:
        header = lines[:1]
        rows = lines[1:]
        [[length, vehicles]] = _table(header, ("the length budget", "the number of paths"))
    else:
        rows = lines
        length = 0
        vehicles = 1
    if len(rows) < 2:
        raise InputError("a benchmark file needs at least two points, the start and the end")
    roles = _ROLES.get(len(rows[0].cells), _ROLES[3])
    start, *targets = _table(rows, roles)
    end = targets.pop(-1 if is_top else 0)
    if start[-1] or end[-1]:  # the last number of a row is its score
        if not has_header:
            raise InputError(f"{rows[0 if start[-1] else 1]} would be its start or end, which have score 0")
        warn("the start and the end are not targets, so their scores do not count")
    if not has_header:
        warn(
            f"the file has no header, so it was read as a benchmark: rows of {_spelt(roles)}, the first the start and "
            f"the second the end. To read every row as a target, add a header, spaced like the rows, such as: "
            f"{'x y z' if len(roles) == 3 else 'x y z heading'}"
        )
    if vehicles != 1:
        warn(
            f"the file is meant for {vehicles:g} vehicles. To plan that many flights, the command takes "
            f"`sorties={vehicles:g}`, and Python has solve_sorties(problem, {vehicles:g})"
        )
    return ProblemData(_fields(targets) | {"start": start[:-1], "end": end[:-1]}, length_budget=length or None)


def read_oplib(file: Source) -> ProblemData:
    """Read a problem whose tour starts and ends at the depot. The other nodes are the targets, named by number."""
    keywords: dict[str, Cell] = {}
    sections: dict[str, list[Row]] = {}
    rows: list[Row] = []
    for line in within_limit(_lines(file.text), *_LINE_LIMIT):
        if not line.cells[0][0].isalpha():
            rows.append(line)
            continue
        keyword, _, value = (part.strip() for part in " ".join(line.cells).partition(":"))
        if keyword == "EDGE_WEIGHT_TYPE" and value not in _PLANAR:
            causes = {"EXPLICIT": "gives only a distance matrix", "GEO": "gives GEO coordinates, on a sphere"}
            raise InputError(f"{line} {causes.get(value, 'is not supported')}, but a flight needs planar coordinates")
        if (keyword, value) == ("EDGE_WEIGHT_TYPE", "ATT"):
            warn("the coordinates count as metres, so distances are √10 times those of TSPLIB's ATT, and of COST_LIMIT")
        keywords[keyword] = Cell(line.place, keyword, value)
        rows = sections.setdefault(keyword, [])  # the rows that follow belong to this keyword

    def by_node(section: str, *roles: str) -> dict[float, list[float]]:
        if not sections.get(section):
            raise InputError(f"the {section} is missing or empty")
        table = {node: numbers for node, *numbers in _table(sections[section], ("node", *roles))}
        if len(table) < len(sections[section]):
            raise InputError(f"{keywords[section].place}: the {section} repeats a node")
        return table

    places = by_node("NODE_COORD_SECTION", "x", "y")
    scores = by_node("NODE_SCORE_SECTION", "reward")
    if incomplete := places.keys() ^ scores.keys():
        raise InputError(f"node {min(incomplete):g} needs both coordinates and a score")
    if "DIMENSION" in keywords and read_numbers([keywords["DIMENSION"]]) != [len(places)]:
        raise InputError(f"{keywords['DIMENSION']} differs from the {len(places)} nodes that follow")
    depots = by_node("DEPOT_SECTION").keys() - {-1} if "DEPOT_SECTION" in sections else {next(iter(places))}
    if len(depots) != 1 or not depots <= places.keys():
        raise InputError(f"{keywords['DEPOT_SECTION'].place}: the DEPOT_SECTION must name one of the nodes")
    start = places.pop(depots.pop())
    fields = _fields([place + scores[node] for node, place in places.items()])
    length = read_numbers([keywords["COST_LIMIT"]])[0] if "COST_LIMIT" in keywords else None
    return ProblemData(fields | {"start": start, "names": [f"node {node:g}" for node in places]}, length_budget=length)


def _fields(targets: list[list[float]]) -> dict[str, Any]:
    return {"targets": [target[:-1] for target in targets], "rewards": [target[-1] for target in targets]}


def _lines(text: str) -> Iterator[Row]:
    """Return the lines that are neither empty nor comments, split into at most a few words."""
    numbered = ((number, line) for number, line in enumerate(io.StringIO(text), 1) if not line.isspace())
    return (Row(f"line {number}", line.split(maxsplit=20)) for number, line in numbered if line[0] != "#")


def _spelt(roles: tuple[str, ...]) -> str:
    return " ".join(roles).replace("reward", "score")


def _table(rows: list[Row], roles: tuple[str, ...]) -> list[list[float]]:
    for row in rows:
        if len(row.cells) != len(roles):
            raise InputError(f"{row} has {len(row.cells)} values, but should have {len(roles)}: {_spelt(roles)}")
    cells = [Cell(row.place, role, word) for row in rows for role, word in zip(roles, row.cells, strict=True)]
    numbers = read_numbers(cells)
    return [numbers[i : i + len(roles)] for i in range(0, len(numbers), len(roles))]
