"""Parse the command line."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from dvop_lib.model.errors import InputError


class _Command(NamedTuple):
    purpose: str
    example: str
    operands: str


_COMMANDS = {
    "solve": _Command(
        "choose and order targets within the budget",
        "dvop solve targets.csv --start 50,14,0 --takeoff --budget 300 --autopilot px4 --out plan.json",
        "FILE",
    ),
    "route": _Command(
        "fly every target in the listed order as fast as possible",
        "dvop route targets.csv --start 50,14,0 --takeoff --autopilot px4 --out plan.json",
        "FILE",
    ),
    "verify": _Command("check that plans can be flown as they claim", "dvop verify plan.json", "PLAN.json..."),
    "export": _Command("write a plan for a flight stack", "dvop export plan.json --out mission.plan", "PLAN.json"),
}
_OPENING = f"""\
example:
  {_COMMANDS["solve"].example}
  {_COMMANDS["export"].example}

common flags of solve (dvop solve --help has them all):
  --start X,Y,Z      where the flight begins and ends; LAT,LON,ALT for a file in degrees
  --budget S         the longest flight time in seconds
  --autopilot NAME   take the vehicle's limits from an autopilot, such as px4
  --takeoff          begin and end on the ground
  --keep-out FILE    never enter the zones of this map
  --as-waypoints     keep the exported mission within the budget too
  --out PLAN.json    write the plan
  --plot PLAN.png    draw it
"""


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the value of every flag, and the name of the command as `command`."""
    parser = _Parser(
        _OPENING,
        prog="dvop",
        description="Plan which targets a multirotor visits within its flight time, and how it flies.",
        epilog="Exit status: 0 done, 1 verify found a fault, 2 bad input, "
        "3 the end or the required targets are out of reach, 4 the solver failed, 130 interrupted.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)
    for name, (purpose, example, operands) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            opening=f"example:\n  {example}\n",
            usage=f"%(prog)s {operands} [flags]",
            help=purpose,
            description=f"{purpose.capitalize()}.",
            allow_abbrev=False,
        )
        if name in arguments:  # only a command that is named needs its flags, which load the tables and NumPy
            from dvop_planner.cli.arguments import ADD_ARGUMENTS

            ADD_ARGUMENTS[name](command)
    return parser.parse_args(_with_negatives_attached(arguments))


class _Parser(argparse.ArgumentParser):
    """This parser's help begins with an opening. It raises an error, where argparse's prints the usage and exits."""

    def __init__(self, opening: str, **settings: Any) -> None:
        super().__init__(**settings)
        self._opening = opening

    def format_help(self) -> str:
        return f"{self._opening}\n{super().format_help()}"

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib import metadata  # late, since it is slow to load

        try:
            print(f"dvop {metadata.version('dvop')}")
        except metadata.PackageNotFoundError:
            print("dvop, from source that is not installed")
        parser.exit()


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
