"""The one deadline that every phase of the search keeps."""

import math
from typing import NamedTuple

from dvop_lib.runtime.stopping import StoppingCriterion

_GRACE = 1.0  # seconds on the clock, until which a first plan is finished whatever the limit


class Deadline(NamedTuple):
    """A time on the clock of the solve. It is infinite without a time limit, and then only Ctrl-C passes it."""

    stopping: StoppingCriterion
    time: float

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

    def lifted(self) -> "Deadline":
        """Return no deadline, for a phase without which there would be no plan."""
        return self._replace(time=math.inf)

    def with_grace(self) -> "Deadline":
        """Return the deadline for a first plan. A plan that is a little late is of more use than an empty one."""
        return self._replace(time=max(self.time, _GRACE))
