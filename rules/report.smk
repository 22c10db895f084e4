rule subject_report:
    """One subject's page."""
    input:
        job=plan.job_file("subject_report"),
        earlier=plan.needs("subject_report"),
    output:
        plan.receipt("subject_report"),
    log:
        plan.log("subject_report"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("subject_report"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule group_report:
    """A task's figures and tables for the report."""
    input:
        job=plan.job_file("group_report"),
        earlier=plan.needs("group_report"),
    output:
        plan.receipt("group_report"),
    log:
        plan.log("group_report"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("group_report"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule report:
    """index.html and the Methods text."""
    input:
        job=plan.job_file("report"),
        earlier=plan.needs("report"),
    output:
        plan.receipt("report"),
    log:
        plan.log("report"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("report"),
    params:
        runner=plan.runner,
    shell:
        JOB
