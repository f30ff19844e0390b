# Figures and tables: one rule for each entry of experiments/workflow/reports.py, and their copy into the checkout.

for entry in REPORTS:

    rule:
        name:
            entry.notebook[3:]
        input:
            report_inputs(entry),
        output:
            [captioned(file, entry) for file in entry.files],
        log:
            **logs(entry.notebook),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=1200,
        params:
            job=report_job(entry),
        shell:
            RUN_NOTEBOOK


# The committed files stay as they are until the whole run has succeeded.
rule publish:
    input:
        in_run([*ARTEFACTS, *RAW_RESULTS]),
    output:
        ARTEFACTS,
        [directory(f"experiments/{folder}") for folder in RAW_RESULTS],
    log:
        f"{RUN}/logs/publish.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "python -m experiments.workflow.publish --sources {input:q} --targets {output:q} > {log:q} 2>&1"
