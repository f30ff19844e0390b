# Every table and figure of the paper: `snakemake --cores 16`. See docs/reproducing.md.

from snakemake.utils import min_version

min_version("9.0")


configfile: f"{workflow.basedir}/experiments/settings/full.yaml"


report: "experiments/reporting/captions/workflow.rst"


include: "experiments/workflow/rules/common.smk"
include: "experiments/workflow/rules/experiments.smk"
include: "experiments/workflow/rules/reports.smk"


rule all:
    default_target: True
    input:
        in_run([*ARTEFACTS, *RAW_RESULTS]),
        rules.publish.output if config["publish"] else [],
