# aepflow: auditory EEG, from the amplifier's files to group statistics.
#
# Run it with `aepflow run DIR`, or with `snakemake --cores 2` in a study's folder or this checkout.
#
# A rule's input is its job file, which holds only that job's settings and changes only when the
# job must run again. Its output is a receipt, written after all its results. Snakemake deletes
# outputs before it reruns a job, which must never happen to the data in rawbids/.

from snakemake.utils import min_version

from aepflow.study.snakefile import Plan

min_version("9.0")

plan = Plan(config, workflow)
JOB = "{params.runner} {input.job:q} {threads} 2> {log:q}"


rule all:
    input:
        plan.targets,
    localrule: True


onstart:
    plan.on_start()


include: "rules/bids.smk"
include: "rules/preprocess.smk"
include: "rules/features.smk"
include: "rules/group.smk"
include: "rules/report.smk"
