"""Turn the arguments that messages name into the command's flags.

Errors, warnings and summaries are written for Python, and put an argument in backticks. So `max_speed` becomes
--max-speed, `method="fast"` becomes --method fast, and `takeoff=True` becomes --takeoff.
"""

import re
from collections.abc import Collection

from dvop_planner.cli.arguments import ARGUMENTS, flag_of

_QUOTATION = r"(?<!\w)'[^'\n]*'(?!\w)"  # of the user's own text, such as the title of a column
_ARGUMENT = r"`(?P<name>[a-z_]+)(?:=(?P<value>[^`]*))?`"


def with_flags(message: str, users_texts: Collection[str] = ()) -> str:
    """Rewrite each argument that has a flag. What is quoted, or is part of the user's own texts, stays as it is."""

    def rewritten(match: re.Match[str]) -> str:
        if match["name"] not in ARGUMENTS or any(match[0] in text for text in users_texts):
            return match[0]
        return _as_typed(match["name"], match["value"])

    return re.sub(f"{_QUOTATION}|{_ARGUMENT}", rewritten, message) if "`" in message else message


def _as_typed(name: str, value: str | None) -> str:
    """Return the flag with its value: text without its quotes, and a vector as in 0,0,2."""
    if value is None or value == "True":
        return flag_of(name)
    if value == "False":
        return flag_of(f"no_{name}")
    if value.startswith(("(", "[")):
        value = re.sub(r"\s", "", value[1:-1])
    elif value.startswith(("'", '"')):
        value = value[1:-1]
    return f"{flag_of(name)} {value}"
