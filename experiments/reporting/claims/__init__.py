"""The paper's quantitative claims, each with the test that our results must pass. The verdicts are computed.

They read the tables that the results notebooks write, and raw results only where they need single runs.
A rule that was set or changed after its results had been seen says so, in its claim's `revised`.
"""

from experiments.reporting.claims import bnb, bounds, flight, kop, lns, random_instances
from experiments.reporting.claims.verdicts import Claim
from experiments.reporting.results import Results


def claims(results: Results) -> list[Claim]:
    return [claim for part in (kop, random_instances, bnb, bounds, lns, flight) for claim in part.claims(results)]
