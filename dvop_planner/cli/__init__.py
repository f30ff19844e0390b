"""The `dvop` command. docs/command-line.md is its manual.

`arguments` parses the command line, `commands` does the work, and `main` turns errors into exit statuses.
"""

import io
import sys
from collections.abc import Sequence

import dvop_lib as dv
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_planner.cli.arguments import parse
from dvop_planner.cli.commands import COMMANDS, ExitStatus, fail
from dvop_planner.cli.start_up import collect_less_garbage


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if arguments is None:
        collect_less_garbage()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal cannot show
    try:
        with plain_interrupts():
            options = parse(sys.argv[1:] if arguments is None else arguments)
            return COMMANDS[options.command](options)
    except dv.InputError as error:
        return fail(ExitStatus.BAD_INPUT, error)
    except dv.OutOfReachError as error:
        return fail(ExitStatus.OUT_OF_REACH, error)
    except dv.SolverError as error:
        return fail(ExitStatus.SOLVER_FAILED, error)
    except MemoryError:
        return fail(ExitStatus.SOLVER_FAILED, "out of memory")
    except KeyboardInterrupt:
        return fail(ExitStatus.INTERRUPTED, "interrupted")
