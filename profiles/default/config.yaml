# Snakemake reads this by itself. aepflow has a lock of its own, which is freed when a run dies.
nolock: true
rerun-incomplete: true
# A broken recording stops only its own subject.
keep-going: true
# The default scheduler starts a solver, and weighs every waiting job, for each job.
scheduler: greedy
scheduler-subsample: 16
# On a cluster, a subject's tasks and runs are submitted together, and so are the group's tasks.
group-components:
  - convert-sub-{subject}=10000
  - sub-{subject}=10000
  - all-subjects=10000
