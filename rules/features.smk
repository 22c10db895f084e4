rule channel_correlation:
    """Correlations between channels, regions and conditions."""
    input:
        job=plan.job_file("channel_correlation"),
        earlier=plan.needs("channel_correlation"),
    output:
        plan.receipt("channel_correlation"),
    log:
        plan.log("channel_correlation"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("channel_correlation"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule time_features:
    """One measure of the waveform, in one subject."""
    input:
        job=plan.job_file("time_features"),
        earlier=plan.needs("time_features"),
    output:
        plan.receipt("time_features"),
    log:
        plan.log("time_features"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("time_features"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule frequency_features:
    """One measure of the spectrum, in one subject."""
    input:
        job=plan.job_file("frequency_features"),
        earlier=plan.needs("frequency_features"),
    output:
        plan.receipt("frequency_features"),
    log:
        plan.log("frequency_features"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("frequency_features"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule subject_table:
    """One subject's measures as one table."""
    input:
        job=plan.job_file("subject_table"),
        earlier=plan.needs("subject_table"),
    output:
        plan.receipt("subject_table"),
    log:
        plan.log("subject_table"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    resources:
        **plan.resources("subject_table"),
    params:
        runner=plan.runner,
    shell:
        JOB
