"""The machinery that runs the notebooks as Snakemake jobs. Start with `jobs.py` and `reports.py`."""
