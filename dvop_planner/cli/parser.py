"""Parse the command line."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from dvop_lib.model.errors import InputError

_PURPOSES = {
    "solve": "choose and order targets within the budget",
    "route": "fly every target in the listed order as fast as possible",
    "verify": "check that plans can be flown as they claim",
    "export": "write a plan for a flight stack",
}


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the value of every flag, and the name of the command as `command`."""
    parser = _Parser(
        prog="dvop",
        description="Plan which targets a multirotor visits within its flight time, and how it flies.",
        epilog="Exit status: 0 done, 1 verify found a fault, 2 bad input, "
        "3 the end or the required targets are out of reach, 4 the solver failed, 130 interrupted.",
    )
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)
    for name, purpose in _PURPOSES.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", allow_abbrev=False)
        if name in arguments:  # only a command that is named needs its flags, which load the tables and NumPy
            from dvop_planner.cli.arguments import ADD_ARGUMENTS

            ADD_ARGUMENTS[name](command)
    return parser.parse_args(_with_negatives_attached(arguments))


class _Parser(argparse.ArgumentParser):
    """This parser raises an error, where argparse's own prints the usage and exits."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _with_negatives_attached(arguments: Sequence[str]) -> list[str]:
    """Rewrite `--start -1,0,2` as `--start=-1,0,2`, since argparse takes that value for a flag."""
    attached: list[str] = []
    for argument in arguments:
        follows_flag = attached and re.fullmatch(r"--[a-z-]+", attached[-1])
        is_negative_number = re.match(r"-([\d.]|inf|nan)", argument)
        if follows_flag and is_negative_number:
            attached[-1] += f"={argument}"
        else:
            attached.append(argument)
    return attached
