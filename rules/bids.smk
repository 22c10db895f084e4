rule convert:
    """One recording, from its vendor file to BIDS."""
    input:
        job=plan.job_file("convert"),
        earlier=plan.needs("convert"),
    output:
        plan.receipt("convert"),
    log:
        plan.log("convert"),
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("convert"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule describe_dataset:
    """The files that all of rawbids/ shares."""
    input:
        job=plan.job_file("describe_dataset"),
        earlier=plan.needs("describe_dataset"),
    output:
        plan.receipt("describe_dataset"),
    log:
        plan.log("describe_dataset"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("describe_dataset"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule list_scans:
    """Each subject's list of recordings."""
    input:
        job=plan.job_file("list_scans"),
        earlier=plan.needs("list_scans"),
    output:
        plan.receipt("list_scans"),
    log:
        plan.log("list_scans"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("list_scans"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule provenance:
    """The settings and versions behind the results."""
    input:
        job=plan.job_file("provenance"),
        earlier=plan.needs("provenance"),
    output:
        plan.receipt("provenance"),
    log:
        plan.log("provenance"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("provenance"),
    params:
        runner=plan.runner,
    shell:
        JOB
