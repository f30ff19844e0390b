# Raw results: one rule for each entry of experiments/workflow/jobs.py, between compiling and collecting.


rule compile:
    input:
        lambda wildcards: after_compiling(compiled_before(wildcards.solver)),
    output:
        touch(f"{RUN}/compiled/{{solver}}"),
    log:
        f"{RUN}/logs/compile/{{solver}}.log",
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
    params:
        code=lambda wildcards: fingerprint(None, [SOLVERS[wildcards.solver]]),
    shell:
        "python -m experiments.workflow.warm_up {wildcards.solver} > {log:q} 2>&1"


for name, experiment in EXPERIMENTS.items():

    rule:
        name:
            f"run_{name}"
        input:
            job_inputs(experiment),
            results_of(experiment.reads),
        output:
            directory(f"{RUN}/jobs/{name}/{{job}}"),
        log:
            **logs(f"{name}/{{job}}"),
        priority: priority_of(name)
        conda:
            ENVIRONMENT
        resources:
            mem_mb=experiment.memory_mb,
        params:
            job=experiment_job(name),
        shell:
            RUN_NOTEBOOK


rule collect:
    input:
        folders_to_collect,
    output:
        directory(f"{RUN}/results/{{name}}"),
    log:
        f"{RUN}/logs/collect/{{name}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=fingerprint(None, ["experiments.workflow.collect"]),
    shell:
        "python -m experiments.workflow.collect {input:q} --output {output:q} > {log:q} 2>&1"
