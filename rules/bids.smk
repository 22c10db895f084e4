rule convert:
    """One recording, from its vendor file to BIDS."""
    input:
        plan.inputs("convert"),
    output:
        plan.receipt("convert"),
    log:
        plan.log("convert"),
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("convert")
    resources:
        **plan.resources("convert"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule describe_dataset:
    """The files that all of rawbids/ shares."""
    input:
        plan.inputs("describe_dataset"),
    output:
        plan.receipt("describe_dataset"),
    log:
        plan.log("describe_dataset"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("describe_dataset")
    resources:
        **plan.resources("describe_dataset"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule list_scans:
    """Each subject's list of recordings."""
    input:
        plan.inputs("list_scans"),
    output:
        plan.receipt("list_scans"),
    log:
        plan.log("list_scans"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("list_scans")
    resources:
        **plan.resources("list_scans"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule provenance:
    """The settings and versions behind the results."""
    input:
        plan.inputs("provenance"),
    output:
        plan.receipt("provenance"),
    log:
        plan.log("provenance"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("provenance")
    resources:
        **plan.resources("provenance"),
    params:
        runner=plan.runner,
    shell:
        JOB
