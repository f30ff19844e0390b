"""Have GDAL, through pyogrio, read the layers of a map or the sheets of a workbook.

GDAL picks a driver by a file's content, many drivers follow addresses, and a small sheet can claim a billion cells. So
it runs in a process of its own, on a copy in an empty folder, with only the drivers needed and with capped resources.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from dvop_lib.model.errors import InputError
from dvop_planner.words import shortened

_MEGABYTES, _CPU_SECONDS, _WALL_SECONDS = 500, 20, 120
_DRIVERS = {"KML": "LIBKML"}  # the driver named KML reads no properties


class Layer(NamedTuple):
    name: str
    crs: str | None
    numbers: list[int]  # of the rows
    columns: dict[str, list[str]]
    geometries: list[dict[str, Any] | None]  # as in GeoJSON, on WGS 84


def read_layers(data: bytes, kind: str, *names: str) -> list[Layer]:
    """The named layers, or else all, of GeoJSON, KML, GPX, XLSX or ODS."""
    try:
        import pyogrio
    except ImportError:
        advice = "pip install pyogrio, or in dvop's folder pip install '.[maps]'"
        raise InputError(f"reading {kind} needs an optional library: {advice}") from None
    driver = _DRIVERS.get(kind, kind)
    environment = os.environ | {
        "GDAL_SKIP": ",".join(pyogrio.list_drivers().keys() - {driver, "GeoJSON"}),
        "PROJ_NETWORK": "OFF",
        "GPX_USE_EXTENSIONS": "YES",
        "LIBKML_LAUNDER_FIELD_NAMES": "NO",
        "OGR_XLSX_HEADERS": "DISABLE",
        "OGR_ODS_HEADERS": "DISABLE",
        "OGR_XLSX_FIELD_TYPES": "STRING",
        "OGR_ODS_FIELD_TYPES": "STRING",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with tempfile.TemporaryDirectory(prefix="dvop-") as folder:
        (copy := Path(folder, f"input.{kind.lower()}")).write_bytes(data)
        worker = [sys.executable, "-P", str(Path(__file__).with_name("gdal_worker.py"))]
        command = [*worker, str(_MEGABYTES), str(_CPU_SECONDS), str(copy), *names]
        try:
            answer = json.loads(
                subprocess.run(command, env=environment, capture_output=True, timeout=_WALL_SECONDS, check=True).stdout
            )
        except subprocess.SubprocessError:
            limits = f"{_MEGABYTES:,} MB of memory and {_CPU_SECONDS} s"
            raise InputError(f"this {kind} file cannot be read within the limits of {limits}") from None
    remarks = [shortened(remark.replace(str(copy), "the file"), 200) for remark in answer["remarks"]]
    if remarks:  # GDAL warns where it drops or alters something
        raise InputError(f"this {kind} file cannot be read whole: {remarks[0]}")
    return [Layer(*layer) for layer in answer["layers"]]
