"""Speed, memory and quality on one core. Each module has a `measure` that yields its figures."""

import os
from pathlib import Path
from typing import NamedTuple


class Measurement(NamedTuple):
    """One cell of a table: `case` names its row and `quantity` its column. The limits guard against regression."""

    table: str
    case: str
    quantity: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None


class UnavailableError(Exception):
    """A benchmark needs something that is not on this machine."""


def third_party_file(name: str) -> Path:
    if not (folder := os.environ.get("DVOP_REFERENCE_DIR")):
        raise UnavailableError("it needs third-party files: set DVOP_REFERENCE_DIR")
    return Path(folder, name)
