"""The flight test: section 6.5 and Table 5."""

from collections.abc import Iterator

from experiments.reporting.claims.verdicts import Claim, every, span
from experiments.reporting.results import Results, published


def claims(results: Results) -> Iterator[Claim]:
    flights = results.table("flight_tracking")
    real = flights[flights.source != "simulated"]
    simulated = flights[flights.source == "simulated"]
    paper = published("flight", ["max_speed"])
    for where, claim, column, limit in [
        ("Section 6.5", "Targets are missed by under 0.3 m horizontally", "miss_xy", 0.3),
        ("Conclusion", "The RMS tracking error is below 0.5 m", "rmse", 0.5),
    ]:
        logged = f"in the given logs {span(real[column])} m; " if len(real) else ""
        theirs = paper[f"published_{column}"]
        yield Claim(
            where,
            claim,
            f"below {limit} m; Table 5 gives {span(theirs, '.3f')} m",
            f"{logged}simulated {span(simulated[column])} m",
            f"below {limit} m in every log of a real flight; a simulation decides nothing",
            every(real[column] < limit),
            "on the given flight logs",
            contradicted=not (theirs < limit).all(),
        )
