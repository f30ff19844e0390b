"""A claim and its verdict, and the tests and wordings that several claims share."""

from typing import NamedTuple

import pandas as pd

REPRODUCED = "reproduced"
CONDITIONAL = "reproduced under a stated condition"
CONSISTENT = "consistent"
MIXED = "depends on the instance"
DIFFERS = "differs"
UNTESTED = "cannot be tested here"


class Claim(NamedTuple):
    where: str
    claim: str
    published: str
    ours: str
    test: str
    holds: float | None  # true or false, or the share of instances on which it does; None: these results cannot tell
    condition: str = ""
    contradicted: bool = False  # by the paper's own table
    revised: str = ""  # what was decided only after results had been seen
    loose: bool = False  # the test allows so much that passing it reproduces nothing

    @property
    def verdict(self) -> str:
        if self.holds is None:
            return UNTESTED
        if self.holds < 1:
            return MIXED if self.holds else DIFFERS
        if self.loose:
            return CONSISTENT
        return CONDITIONAL if self.condition else REPRODUCED


def every(passed: pd.Series) -> bool | None:
    """Tell whether every row passed. With no rows the test shows nothing, and the answer is None."""
    return bool(passed.all()) if len(passed) else None


def trends(rows: pd.DataFrame, value: str, along: str, within: list[str]) -> pd.Series:
    """Return Spearman's rank correlation in each group that has two points or more. That of a constant is 0."""
    groups = rows.groupby(within)[[value, along]]
    correlations = groups.corr("spearman")[along].xs(value, level=-1)
    return correlations[groups.size() > 1].fillna(0)


def share(passed: pd.Series, of: str) -> str:
    """Count the rows that passed, as in "3 of 5 instances"."""
    return f"{passed.sum():,} of {len(passed):,} {of}"


def span(values: pd.Series, form: str = ".2f") -> str:
    """Write the range of the values as "least to greatest", or as one number if both read the same."""
    ends = dict.fromkeys(f"{end:{form}}" for end in (values.min(), values.max()))
    return "–" if values.isna().all() else " to ".join(ends)
