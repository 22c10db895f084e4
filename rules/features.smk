rule channel_correlation:
    """Correlations between channels, regions and conditions."""
    input:
        plan.inputs("channel_correlation"),
    output:
        plan.receipt("channel_correlation"),
    log:
        plan.log("channel_correlation"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("channel_correlation")
    resources:
        **plan.resources("channel_correlation"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule time_features:
    """One measure of the waveform, in one subject."""
    input:
        plan.inputs("time_features"),
    output:
        plan.receipt("time_features"),
    log:
        plan.log("time_features"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("time_features")
    resources:
        **plan.resources("time_features"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule frequency_features:
    """One measure of the spectrum, in one subject."""
    input:
        plan.inputs("frequency_features"),
    output:
        plan.receipt("frequency_features"),
    log:
        plan.log("frequency_features"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("frequency_features")
    resources:
        **plan.resources("frequency_features"),
    params:
        runner=plan.runner,
    shell:
        JOB


rule subject_table:
    """One subject's measures as one table."""
    input:
        plan.inputs("subject_table"),
    output:
        plan.receipt("subject_table"),
    log:
        plan.log("subject_table"),
    group:
        plan.submission
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("subject_table")
    resources:
        **plan.resources("subject_table"),
    params:
        runner=plan.runner,
    shell:
        JOB
