# snakemake --workflow-profile slurm. Each rule brings its own memory; see docs/reproducing.md.
executor: slurm
jobs: 64
default-resources:
  mem_mb: 300
  disk_mb: 100
  runtime: 120  # minutes
  # slurm_account: NAME
  # slurm_partition: NAME
slurm-status-command: squeue  # sacct needs an accounting database
latency-wait: 60
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
nolock: true  # the workflow holds a lock of its own, which a killed run does not leave behind
