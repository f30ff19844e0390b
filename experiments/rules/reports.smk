# Figures and tables: one rule for each entry of experiments/reports.py.

for entry in REPORTS:

    rule:
        name:
            entry.notebook[3:]
        output:
            [
                report(f"{RUN}/{file}", caption=f"../captions/{Path(file).stem}.rst", category=entry.notebook)
                for file in entry.files
            ],
        log:
            **logs(entry.notebook),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=1000,
        params:
            job=notebook_job(entry.notebook, {}, RUN, entry.notebook),
        shell:
            RUN_NOTEBOOK
