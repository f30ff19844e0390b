"""The table of per-target columns: the fields of a problem that have one entry for each target.

The problem's checks, `replace`, `with_targets`, the JSON documents and the readers of sheets and maps all read it.
docs/developing.md says how to add a column.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from dvop_lib.model import values
from dvop_lib.model.problem import DEFAULT_REWARD, checked_reward


@dataclass(frozen=True, kw_only=True)
class Column:
    """One row of the table.

    A column that `is_constraint` changes how a target is flown. It is stored as None if every target has the default,
    it stays with its targets when `replace` gets new ones, and each method must honour, drop or refuse it.
    """

    role: str  # what one entry is called, in a sheet or a map and in `columns=`
    titles: tuple[str, ...]  # the words by which a header may name it
    quantity: Literal["number", "text", "seconds", "metres", "boolean"]
    check: Callable[[str, Any], Any]  # takes the name and the value of one entry, and returns it as it is stored
    default: Any  # the entry of a target that gives none
    is_optional: bool = True  # whether the column is None when it is not given, rather than full of defaults
    is_constraint: bool = False
    format_version: int = 1  # the first version of the JSON documents that has it

    def checked(self, name: str, value: Any, target_count: int) -> tuple[Any, ...] | None:
        """Return what a user gave for this column, as a problem stores it."""
        if value is None:
            return None if self.is_optional else (self.default,) * target_count
        return self.stored(values.one_per_target(name, value, target_count, self.check))

    def stored(self, entries: tuple[Any, ...]) -> tuple[Any, ...] | None:
        """Return checked entries as a problem stores them."""
        constrains_nothing = self.is_constraint and entries.count(self.default) == len(entries)
        return None if constrains_nothing else entries


COLUMNS = {
    "rewards": Column(
        role="reward",
        titles=("reward", "rewards", "score", "scores", "priority"),
        quantity="number",
        check=checked_reward,
        default=DEFAULT_REWARD,
        is_optional=False,
    ),
    "names": Column(
        role="name",
        titles=("name", "names"),
        quantity="text",
        check=values.text,
        default="",
    ),
    "holds": Column(
        role="hold",
        titles=("hold", "holds", "dwell"),
        quantity="seconds",
        check=values.non_negative,
        default=0.0,
        is_constraint=True,
        format_version=3,
    ),
    "required": Column(
        role="required",
        titles=("required", "mandatory"),
        quantity="boolean",
        check=values.boolean,
        default=False,
        is_constraint=True,
        format_version=3,
    ),
}
CONSTRAINT_COLUMNS = tuple(name for name, column in COLUMNS.items() if column.is_constraint)
