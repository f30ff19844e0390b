"""Reading files.

The map is invented: 3,000 zones of 40 corners each across a country, five of which are in reach of the flight. Its time
is that of `read_problem`, and its limit is three times that of parsing the JSON, or 2 s. The refusals are those of
10,000 targets, from reading to `solve`: among 250 octagons they are too many, and 251 octagons have too many corners.
"""

import json
import logging
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import dvop_lib as dv
from experiments.benchmarks import Measurement
from experiments.benchmarks._cases import cpu_seconds

_START = 50.0, 14.0, 0.0
_METRES_A_DEGREE = np.array([71_700, 111_200])  # of longitude and of latitude, near the start


def in_degrees(points: np.ndarray) -> np.ndarray:
    return (_START[1::-1] + points / _METRES_A_DEGREE).round(8)


def zone(centre: np.ndarray, radius: float, corners: int) -> dict[str, object]:
    angles = 2 * np.pi * (np.arange(corners + 1) % corners) / corners
    ring = in_degrees(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))
    geometry = {"type": "Polygon", "coordinates": [ring.tolist()]}
    return {"type": "Feature", "properties": {"name": f"Zone at {centre.round()}"}, "geometry": geometry}


def write_files(folder: Path, targets: np.ndarray, zones: list[dict[str, object]]) -> tuple[Path, Path]:
    sheet = folder / "targets.csv"
    sheet.write_text("lon,lat,alt\n" + "".join(f"{lon},{lat},30\n" for lon, lat in in_degrees(targets)))
    chart = folder / "zones.geojson"
    chart.write_text(json.dumps({"type": "FeatureCollection", "features": zones}))
    return sheet, chart


def read(sheet: Path, chart: Path) -> dv.Problem:
    return dv.read_problem(sheet, keep_out=chart, start=_START, autopilot="px4", takeoff=True, budget=1_500)


def national_map(folder: Path) -> Iterator[Measurement]:
    rng = np.random.default_rng(0)
    centres = rng.uniform(-200_000, 200_000, (4_000, 2))
    far = [zone(centre, 500, 40) for centre in centres[np.abs(centres).max(axis=1) > 5_000][:2_995]]
    near = [zone(np.array([x, 0]), 40, 40) for x in range(100, 1_000, 200)]
    sheet, chart = write_files(folder, rng.uniform((0, -300), (1_000, 300), (50, 2)), near + far)
    corners = sum(map(len, read(sheet, chart).keep_out))  # which also takes the imports off the clock
    dv.solve(read(sheet, chart).with_targets([0]))  # and this the loading of the solver
    parsing = cpu_seconds(lambda: json.loads(chart.read_text()))
    case = "A map of 120,000 corners"
    yield Measurement("Zones", case, "Corners kept", corners, at_least=200, at_most=200)
    yield Measurement("Zones", case, "Parsing", parsing, "s")
    yield Measurement("Zones", case, "Time", cpu_seconds(lambda: read(sheet, chart)), "s", at_most=max(3 * parsing, 2))


def refusals(folder: Path) -> Iterator[Measurement]:
    rng = np.random.default_rng(0)
    targets = rng.uniform(0, 3_100, (10_000, 2))
    octagons = [zone(centre, 20, 8) for centre in rng.uniform(100, 3_000, (251, 2))]
    for cause, zones in ("targets", octagons[:250]), ("corners", octagons):
        sheet, chart = write_files(folder, targets, zones)
        seconds = cpu_seconds(partial(refuse, sheet, chart))
        yield Measurement(
            "Zones", f"Refusing 10,000 targets among zones, for too many {cause}", "Time", seconds, "s", at_most=2
        )


def refuse(sheet: Path, chart: Path) -> None:
    with suppress(dv.InputError):
        dv.solve(read(sheet, chart))
        raise AssertionError("a problem beyond the limits was solved")


def measure() -> Iterator[Measurement]:
    logging.getLogger("dvop").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        yield from national_map(Path(folder))
        yield from refusals(Path(folder))
