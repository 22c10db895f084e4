rule group_table:
    """All subjects' measures as one long table."""
    input:
        job=plan.job_file("group_table"),
        earlier=plan.needs("group_table"),
    output:
        plan.receipt("group_table"),
    log:
        plan.log("group_table"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("group_table"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule grand_average:
    """The average over subjects."""
    input:
        job=plan.job_file("grand_average"),
        earlier=plan.needs("grand_average"),
    output:
        plan.receipt("grand_average"),
    log:
        plan.log("grand_average"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("grand_average"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule channel_selection:
    """The rank table of regions, and the channels that it selects."""
    input:
        job=plan.job_file("channel_selection"),
        earlier=plan.needs("channel_selection"),
    output:
        plan.receipt("channel_selection"),
    log:
        plan.log("channel_selection"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("channel_selection"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule group_statistics:
    """A task's statistical tests."""
    input:
        job=plan.job_file("group_statistics"),
        earlier=plan.needs("group_statistics"),
    output:
        plan.receipt("group_statistics"),
    log:
        plan.log("group_statistics"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("group_statistics"),
    params:
        runner=plan.runner,
    shell:
        JOB
