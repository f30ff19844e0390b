# Snakemake reads this by itself. However many cores it is given, the running jobs fit a 16 GB machine.
resources:
  mem_mb: 14000
default-resources:
  mem_mb: 300
  disk_mb: 100
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
nolock: true  # the workflow holds a lock of its own, which a killed run does not leave behind
