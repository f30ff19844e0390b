"""Read a problem from a file of any kind, and write one as JSON."""

from typing import Any

from dvop_lib.files import json_text
from dvop_lib.files.disk import FilePath, blaming, read_text, write_text
from dvop_lib.model.documents import problem_document, problem_from
from dvop_lib.model.problem import Problem

MAX_MEGABYTES = 20


def read_problem(path: FilePath, **overrides: Any) -> Problem:
    """Read a problem. Keywords are fields of the problem file, and override it."""
    with blaming(path):
        return problem_from(json_text.parse(read_text(path, MAX_MEGABYTES)) | overrides)


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem as JSON, with every field filled in."""
    write_text(path, json_text.render(problem_document(problem)) + "\n")
