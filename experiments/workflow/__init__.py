"""The machinery that runs the notebooks as Snakemake jobs. Start with `jobs.py` and `reports.py`."""

import sys

# jsonschema, which nbformat imports, would spend two seconds of every job on a grammar for IRIs that nothing uses.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
