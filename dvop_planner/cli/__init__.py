"""The `dvop` command. docs/command-line.md is its manual.

`parser` reads the command line by the flags in `arguments`, `commands` does the work, and `console` prints.
`main` turns errors into exit statuses.
"""

import io
import sys
from collections.abc import Sequence

import dvop_lib as dv
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_planner.cli.console import Console, ExitStatus
from dvop_planner.cli.parser import parse
from dvop_planner.cli.start_up import collect_less_garbage


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if arguments is None:
        collect_less_garbage()
        arguments = sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal cannot show
    console = Console()
    console.keep_as_text(arguments)
    try:
        with plain_interrupts(), console.rewriting_warnings():
            options = parse(arguments)
            from dvop_planner.cli.commands import COMMANDS  # late, so that help is quick and Ctrl-C is caught

            return COMMANDS[options.command](options, console)
    except dv.InputError as error:
        return console.fail(ExitStatus.BAD_INPUT, error)
    except dv.OutOfReachError as error:
        return console.fail(ExitStatus.OUT_OF_REACH, error)
    except dv.SolverError as error:
        return console.fail(ExitStatus.SOLVER_FAILED, error)
    except MemoryError:
        return console.fail(ExitStatus.SOLVER_FAILED, "out of memory")
    except KeyboardInterrupt:
        return console.fail(ExitStatus.INTERRUPTED, "interrupted")
