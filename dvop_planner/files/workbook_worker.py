"""The process that workbooks.py starts. It turns a workbook into JSON, under a cap on memory and time."""

import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineError, CalamineWorkbook, WorksheetNotFound

_LONGEST_ANSWER = 20_000_000  # characters


def main(megabytes: int, cpu_seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        caps = {resource.RLIMIT_DATA: megabytes * 10**6, resource.RLIMIT_CPU: cpu_seconds, resource.RLIMIT_CORE: 0}
        for kind, most in caps.items():
            with suppress(ValueError, OSError):  # a lower cap is in force
                resource.setrlimit(kind, (most, most))
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        sheets = {name: _rows(workbook, name) for name in workbook.sheet_names}
    except CalamineError:
        sheets = None
    if len(answer := json.dumps(sheets)) > _LONGEST_ANSWER:
        raise MemoryError
    print(answer)


def _rows(workbook: CalamineWorkbook, name: str) -> dict[int, list[str]]:
    """Return the rows that are not empty, by their numbers."""
    try:
        sheet = workbook.get_sheet_by_name(name)
    except WorksheetNotFound:
        return {}
    margin = [""] * sheet.start[1] if sheet.start else []
    return {n: [*margin, *map(_text, row)] for n, row in enumerate(sheet.iter_rows(), 1) if row.count("") < len(row)}


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
