rule subject_report:
    """One subject's page."""
    input:
        plan.inputs("subject_report"),
    output:
        plan.receipt("subject_report"),
    log:
        plan.log("subject_report"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("subject_report")
    resources:
        **plan.resources("subject_report"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule group_report:
    """A task's figures and tables for the report."""
    input:
        plan.inputs("group_report"),
    output:
        plan.receipt("group_report"),
    log:
        plan.log("group_report"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("group_report")
    resources:
        **plan.resources("group_report"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule report:
    """index.html and the Methods text."""
    input:
        plan.inputs("report"),
    output:
        plan.receipt("report"),
    log:
        plan.log("report"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("report")
    resources:
        **plan.resources("report"),
    params:
        runner=plan.runner,
    shell:
        JOB
