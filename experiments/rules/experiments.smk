# Raw results: one rule for each entry of experiments/jobs.py, between compiling and collecting.


rule compile:
    input:
        lambda wildcards: after_compiling(SOLVERS[wildcards.solver].calls),
    output:
        touch(f"{RUN}/compiled/{{solver}}"),
    log:
        f"{RUN}/logs/compile/{{solver}}.log",
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
    params:
        code=lambda wildcards: fingerprint(None, [SOLVERS[wildcards.solver].module]),
    shell:
        "python -m experiments.warm_up {wildcards.solver} > {log:q} 2>&1"


for name, experiment in EXPERIMENTS.items():

    rule:
        name:
            f"run_{name}"
        input:
            after_compiling([experiment.solver]),
            flight_log_files(experiment),
        output:
            directory(f"{RUN}/jobs/{name}/{{job}}"),
        log:
            **logs(f"{name}/{{job}}"),
        # The few large jobs start first, so that none of them runs alone at the end.
        priority: int(experiment.memory_mb > 1000)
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
        lambda wildcards: in_run(f"jobs/{wildcards.name}/{job}" for job in EXPERIMENTS[wildcards.name].jobs),
    output:
        directory(f"{RUN}/results/{{name}}"),
    log:
        f"{RUN}/logs/collect/{{name}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=fingerprint(None, ["experiments.collect"]),
    shell:
        "python -m experiments.collect {input:q} --output {output:q} > {log:q} 2>&1"
