"""The process that gdal.py starts. It prints a file's layers as JSON, and imports nothing of dvop."""

import io
import json
import sys
import warnings
from contextlib import suppress
from typing import Any

_MOST_COLUMNS, _LONGEST_ANSWER = 1000, 20_000_000
_DEGREES = ("EPSG:4326", "EPSG:4979")


def main(megabytes: str, cpu_seconds: str, path: str, *names: str) -> None:
    unneeded: dict[str, Any] = dict.fromkeys(["pandas", "geopandas", "pyarrow", "pyproj", "shapely"])
    sys.modules.update(unneeded)  # pyogrio would spend most of its time and memory on importing them
    import pyogrio

    _cap(int(megabytes) * 10**6, int(cpu_seconds))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        try:
            layers = [_layer(path, name) for name in names or pyogrio.list_layers(path)[:, 0]]
        except (RuntimeError, ValueError) as error:
            layers = []
            warnings.warn(str(error), RuntimeWarning, stacklevel=1)
    answer = json.dumps({"layers": layers, "remarks": [str(warning.message) for warning in caught[:1]]})
    if len(answer) > _LONGEST_ANSWER:
        answer = json.dumps({"remarks": [f"as text it is larger than the limit of {_LONGEST_ANSWER // 10**6} MB"]})
    print(answer)


def _cap(memory: int, seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        for kind, most in (resource.RLIMIT_DATA, memory), (resource.RLIMIT_CPU, seconds), (resource.RLIMIT_CORE, 0):
            with suppress(ValueError, OSError):  # a lower cap is in force
                resource.setrlimit(kind, (most, most))


def _layer(path: str, name: str) -> list[Any]:
    from pyogrio import raw

    about, numbers, shapes, arrays = raw.read(path, layer=name, return_fids=True, datetime_as_string=True)
    if len(arrays) > _MOST_COLUMNS:
        raise ValueError(f"it has more than {_MOST_COLUMNS:,} columns, which is the limit")
    columns = {
        title: ["" if value is None or value != value else str(value) for value in array.tolist()]
        for title, array in zip(about["fields"], arrays, strict=True)
    }
    geometries = []
    if shapes is not None and len(shapes):
        options = {"COORDINATE_PRECISION": 15, "RFC7946": about["crs"] not in _DEGREES}  # which reprojects
        text = io.BytesIO()
        raw.write(text, shapes, [], [], driver="GeoJSON", geometry_type="Unknown", crs=about["crs"], **options)
        geometries = [feature["geometry"] for feature in json.loads(text.getvalue())["features"]]
    return [name, about["crs"], numbers.tolist(), columns, geometries]


if __name__ == "__main__":
    main(*sys.argv[1:])
