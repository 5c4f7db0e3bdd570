# One Slurm job for each case, alone on its node, so that all of the case's solvers share a machine.
# Installing, collecting and drawing stay on the host that submits.
executor: slurm
jobs: 16
local-cores: 1
latency-wait: 60
set-resources:
  time_case:
    slurm_extra: "'--exclusive'"
    runtime: 120 # minutes
    mem_mb: 8000
