# aepflow: auditory EEG, from the amplifier's files to group statistics.
#
# Run it with `aepflow run DIR`, or with `snakemake --cores 2` in a study's folder or this checkout.
#
# Each job's first input is a small file with its own settings. That file is rewritten when they
# change, or the job's code, or a source file, so Snakemake sees all of these.

from snakemake.utils import min_version

from aepflow.graph.study import open_study

min_version("9.27")

study = open_study(config, workflow)


include: "rules/paths.smk"


rule all:
    input:
        all_results,
    localrule: True


include: "rules/bids.smk"
include: "rules/preprocess.smk"
include: "rules/features.smk"
include: "rules/group.smk"
include: "rules/report.smk"
