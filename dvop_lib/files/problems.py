"""Read a problem from a file of any kind, and write one as JSON."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dvop_lib.files import json_text, layouts, spreadsheets
from dvop_lib.files.decoding import read_text
from dvop_lib.files.disk import FilePath, blaming, write_text
from dvop_lib.files.layouts import Layout
from dvop_lib.files.words import quoted
from dvop_lib.model.documents import check_field_names, format_version, missing_fields, problem_document, problem_from
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem, Vehicle

MAX_MEGABYTES = 20

_HOW_TO_GIVE = {
    "start": "--start X,Y,Z",
    "budget": "--budget SECONDS",
    "max_speed": "--max-speed M/S",
    "max_thrust_acceleration": "--max-thrust-acceleration M/S2",
}


def read_problem(path: FilePath, *, encoding: str | None = None, **overrides: Any) -> Problem:
    """Read JSON, a spreadsheet or a benchmark file. Keywords override or supply its fields, or its `vehicle`."""
    if isinstance(overrides.get("vehicle"), Vehicle):
        limits = vars(overrides.pop("vehicle"))
        overrides = {name: limit for name, limit in limits.items() if limit is not None} | overrides
    return load_problem(path, overrides, encoding, needs_budget=False)


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem as JSON, with every field filled in."""
    version = {"format_version": number} if (number := format_version(problem)) > 1 else {}
    write_text(path, json_text.render(version | problem_document(problem)) + "\n")


def load_problem(path: FilePath, overrides: Mapping[str, Any], encoding: str | None, needs_budget: bool) -> Problem:
    check_field_names(overrides)
    with blaming(path):
        layout = _read_layout(read_text(path, MAX_MEGABYTES, encoding), Path(path).suffix.lower(), dict(overrides))
        check_field_names(layout.fields)
        _check_complete(layout, needs_budget)
    try:
        return problem_from(layout.fields)
    except InputError as error:
        field = re.split(r"\W", str(error))[0]  # a message starts with its field
        raise error if field in overrides else InputError(f"{path}: {error}") from None


def _read_layout(text: str, suffix: str, overrides: dict[str, Any]) -> Layout:
    is_sheet = suffix in (".csv", ".tsv")
    if suffix == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text):
        layout = Layout(json_text.parse(text))
        if "trajectory" in layout.fields:
            raise InputError("this is a plan, not a problem; dvop verify and dvop export read plans")
    elif layouts.is_oplib(text):
        layout = layouts.read_oplib(text)
    elif header := spreadsheets.find_header(text):
        return Layout(spreadsheets.read_spreadsheet(text, header, overrides))
    elif not is_sheet and layouts.is_point_list(text):
        layout = layouts.read_point_list(text)
    else:
        start = quoted(text.lstrip()[:100].partition("\n")[0])
        raise InputError(
            f"found no header with the columns x and y, or lat and lon; the file starts with {start}. "
            "Add a line such as: name,x,y,z,reward"
        )
    return layout._replace(fields=layout.fields | overrides)


def _check_complete(layout: Layout, needs_budget: bool) -> None:
    """Name everything that is missing at once."""
    if layout.fields.get("targets") is None:
        raise InputError("targets is missing: give a list of positions")
    lacking = missing_fields(layout.fields) + ["budget"] * (needs_budget and layout.fields.get("budget") is None)
    if missing := [name for name in _HOW_TO_GIVE if name in lacking]:
        message = f"missing {', '.join(missing)}: give {' '.join(_HOW_TO_GIVE[name] for name in missing)}"
        if "budget" in missing and layout.length_budget is not None:
            message += f". The file's budget of {layout.length_budget:.10g} is a length, not a time"
        raise InputError(message)
