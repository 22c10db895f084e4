rule preprocess:
    """Epochs and averages of one subject, session and task, with runs pooled."""
    input:
        job=plan.job_file("preprocess"),
        earlier=plan.needs("preprocess"),
    output:
        plan.receipt("preprocess"),
    log:
        plan.log("preprocess"),
    conda:
        "../envs/aepflow.yaml"
    threads: plan.threads("preprocess")
    resources:
        **plan.resources("preprocess"),
    params:
        runner=plan.runner,
    shell:
        JOB
