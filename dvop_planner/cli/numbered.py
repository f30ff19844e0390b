"""The files of several sorties: `--out plan.json` stands for plan-1.json, plan-2.json and so on."""

import os
import re
from contextlib import suppress
from pathlib import Path

from dvop_lib.model.errors import InputError
from dvop_planner.files.disk import is_stream


def numbered(out: str, number: int) -> str:
    path = Path(out)
    if out.endswith(("/", os.sep)) or path.is_dir():
        raise InputError(f"cannot write {out}: it is a folder")
    if is_stream(out):
        raise InputError(f"--sorties writes a file for each flight, so --out cannot be the stream {out}")
    return str(path.with_name(f"{path.stem}-{number}{path.suffix}"))


def numbers_taken(out: str) -> list[int]:
    """Return the numbers of such files that exist already, in order."""
    path = Path(out)
    pattern = re.compile(f"{re.escape(path.stem)}-([1-9][0-9]*){re.escape(path.suffix)}")
    with suppress(OSError):  # what is wrong with the folder is said when a file is checked or written
        return sorted(int(match[1]) for file in path.parent.iterdir() if (match := pattern.fullmatch(file.name)))
    return []
