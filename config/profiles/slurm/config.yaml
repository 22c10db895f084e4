# aepflow run DIR --profile slurm [--partition NAME] [--account NAME]
# To change it, copy this folder to config/profiles/slurm in your study.
executor: slurm
jobs: 200
# The most cores that one submission asks for.
cores: 2
local-cores: 1
# Memory and time double at each retry.
retries: 2
latency-wait: 60
# squeue needs no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 3
seconds-between-status-checks: 3
slurm-logdir: logs/slurm
