rule group_table:
    """All subjects' measures as one long table."""
    input:
        plan.inputs("group_table"),
    output:
        plan.receipt("group_table"),
    log:
        plan.log("group_table"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("group_table")
    resources:
        **plan.resources("group_table"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule grand_average:
    """The average over subjects."""
    input:
        plan.inputs("grand_average"),
    output:
        plan.receipt("grand_average"),
    log:
        plan.log("grand_average"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("grand_average")
    resources:
        **plan.resources("grand_average"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule channel_selection:
    """The rank table of regions, and the channels that it selects."""
    input:
        plan.inputs("channel_selection"),
    output:
        plan.receipt("channel_selection"),
    log:
        plan.log("channel_selection"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("channel_selection")
    resources:
        **plan.resources("channel_selection"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule group_statistics:
    """A task's statistical tests."""
    input:
        plan.inputs("group_statistics"),
    output:
        plan.receipt("group_statistics"),
    log:
        plan.log("group_statistics"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("group_statistics")
    resources:
        **plan.resources("group_statistics"),
    params:
        runner=plan.runner,
    shell:
        JOB
