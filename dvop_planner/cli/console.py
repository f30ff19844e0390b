"""All that the command prints passes through here, so that it names flags and not Python's arguments.

The imports within functions load NumPy, which the list of commands is shown without.
"""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    FAULT = 1
    BAD_INPUT = 2
    OUT_OF_REACH = 3
    SOLVER_FAILED = 4
    INTERRUPTED = 130


class Console:
    """The standard output and the standard error of one run of the command."""

    def __init__(self) -> None:
        self._users_texts: list[str] = []

    def keep_as_text(self, texts: Iterable[str] | None) -> None:
        """Never take these texts of the user's, such as the names of files and of targets, for arguments."""
        self._users_texts += [text for text in texts or () if "`" in text]

    def say(self, text: str) -> None:
        try:
            print(self._with_flags(text), flush=True)
        except BrokenPipeError:  # the reader has seen enough, as `head` does
            null_device = os.open(os.devnull, os.O_WRONLY)
            os.dup2(null_device, sys.stdout.fileno())  # or else the flush at exit would fail too

    def say_aside(self, text: str) -> None:
        """Print on standard error."""
        print(self._with_flags(text), file=sys.stderr)

    def fail(self, status: ExitStatus, message: object) -> ExitStatus:
        """Print the message as an error, and return the status."""
        from dvop_planner.model.text import printable

        self.say_aside(printable(f"dvop: {message}"))
        return status

    @contextmanager
    def rewriting_warnings(self) -> Iterator[None]:
        """Within this block, the warnings that are logged name flags too."""

        def rewrite(record: logging.LogRecord) -> bool:
            record.msg = self._with_flags(record.getMessage())
            record.args = None
            return True

        logger = logging.getLogger("dvop")
        logger.addFilter(rewrite)
        try:
            yield
        finally:
            logger.removeFilter(rewrite)

    def _with_flags(self, text: str) -> str:
        from dvop_planner.cli.flags import with_flags

        return with_flags(text, self._users_texts)
