"""JSON that is strict to read and pleasant to look at."""

import json
from collections import Counter
from typing import Any

from dvop_lib.model.errors import InputError
from dvop_planner.model.documents import FORMAT_VERSIONS
from dvop_planner.model.text import quoted

_MOST_BRACKETS = 1_000_000  # each costs 30 times its size in memory


def parse(text: str) -> dict[str, Any]:
    if text.count("[") + text.count("{") > _MOST_BRACKETS:
        raise InputError(f"the JSON has more than {_MOST_BRACKETS:,} lists and objects, which is the limit")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole_number)
    except json.JSONDecodeError as error:
        rest = text[error.pos : error.pos + 20].partition("\n")[0]
        place = f"line {error.lineno}, column {error.colno}"
        found = quoted(rest) if rest else "the end"
        raise InputError(f"{place}: not valid JSON ({error.msg.removesuffix(' at')} at {found})") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    if not isinstance(document, dict):
        raise InputError("this is JSON of another kind: it must be an object, {...}, with named fields")
    return document


def without_version(document: dict[str, Any]) -> dict[str, Any]:
    """Check that the document has a known format version, and return its other fields."""
    if (version := document.pop("format_version", 1)) not in FORMAT_VERSIONS:
        shown = version if isinstance(version, int | float) else "not a number"
        raise InputError(f"format_version is {shown}, but this dvop reads versions up to {FORMAT_VERSIONS[-1]}")
    return document


def render(value: Any, indent: str = "") -> str:
    """Return JSON with one field or one vector on each line."""
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f'{inner}"{name}": {render(field, inner)}' for name, field in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, tuple) and value and isinstance(value[0], tuple | dict):
        return "[\n" + ",\n".join(inner + render(vector, inner) for vector in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False, default=lambda scalar: scalar.item())


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InputError(f"the field {quoted(name)} is given more than once")
    return fields


def _whole_number(digits: str) -> int | float:
    return int(digits) if len(digits) < 100 else float(digits)  # a longer integer may overflow a float
