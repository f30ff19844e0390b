"""The one deadline that every phase of the search keeps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem

_GRACE = 1.0  # seconds on the clock, until which a first plan is finished whatever the limit

# Cautious guesses of what it takes to assemble and verify a plan.
_SECONDS_PER_SORTIE = 3e-4
_SECONDS_PER_TARGET = 1e-6
_SECONDS_PER_CORNER = 1.2e-5  # of the zones
_SECONDS_PER_STEP = 1e-5


class Deadline(NamedTuple):
    """A time on the clock of the solve. It is infinite without a time limit, and then only Ctrl-C passes it."""

    stopping: StoppingCriterion
    time: float
    grace: float = _GRACE  # 0 if there is a plan already

    @property
    def is_set(self) -> bool:
        return self.time < math.inf

    def seconds_left(self) -> float:
        return -1.0 if self.stopping.interrupted else self.time - self.stopping.seconds

    def has_passed(self) -> bool:
        return self.seconds_left() <= 0

    def after(self, share: float) -> "Deadline":
        """Return the deadline of a phase that begins now, and gets this share of the time that is left."""
        return self.earlier((1 - share) * max(self.seconds_left(), 0)) if self.is_set else self

    def earlier(self, seconds: float) -> "Deadline":
        return self._replace(time=self.time - seconds)

    def before_finishing(self, problem: Problem, sorties: Sequence[Solution]) -> "Deadline":
        """Return the deadline that leaves the time to make verified plans of these sorties."""
        corners = sum(map(len, problem.keep_out)) + len(problem.keep_in or ())
        per_sortie = _SECONDS_PER_SORTIE + _SECONDS_PER_TARGET * len(problem.targets) + _SECONDS_PER_CORNER * corners
        steps = sum(len(sortie.trajectory.durations) for sortie in sorties)
        return self.earlier(per_sortie * len(sorties) + _SECONDS_PER_STEP * steps)

    def lifted(self) -> "Deadline":
        """Return no deadline, for a phase without which there would be no plan."""
        return self._replace(time=math.inf)

    def with_grace(self) -> "Deadline":
        """Return the deadline for a first plan. A plan that is a little late is of more use than an empty one."""
        return self._replace(time=max(self.time, self.grace))
