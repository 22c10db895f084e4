# Snakemake deletes a job's outputs before it runs, which must never happen to data and edits in
# rawbids/. So these rules' outputs stand in for the files that they write there.

if study.awaits_simulation:

    checkpoint simulate:
        """The demo's recordings, of which a checkout has only the settings."""
        input:
            settings=study.settings_file("simulate/sourcedata"),
        output:
            str(CACHE.top("simulated")),
        log:
            log_file("simulate"),
        localrule: True
        conda:
            "../envs/aepflow.yaml"
        params:
            runner=runner,
        shell:
            RUN_JOB


rule convert:
    """One recording, from its vendor file to BIDS."""
    input:
        settings=settings("convert"),
    output:
        conversion=str(conversion_file(LISTENER, "{run}")),
    log:
        log_file("convert"),
    benchmark:
        benchmark_file("convert")
    group:
        submitted_as("convert-sub-{subject}")
    conda:
        "../envs/aepflow.yaml"
    resources:
        **memory_and_time("convert"),
    params:
        runner=runner,
    shell:
        RUN_JOB


rule describe_dataset:
    """The files that all of rawbids/ shares."""
    input:
        settings=settings("describe_dataset"),
    output:
        listing=CACHE.top("dataset.json"),
    log:
        log_file("describe_dataset"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    params:
        runner=runner,
    shell:
        RUN_JOB


rule list_scans:
    """Each subject's list of recordings."""
    input:
        settings=settings("list_scans"),
        recordings=from_settings(
            "list_scans", lambda own: map(conversion_file, own.units, own.runs)
        ),
    output:
        listing=CACHE.top("scans.json"),
    log:
        log_file("list_scans"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    params:
        runner=runner,
    shell:
        RUN_JOB


rule provenance:
    """The settings and versions behind the results. Excluded subjects' results go."""
    input:
        settings=settings("provenance"),
    output:
        settings=RESULTS.top("settings.json"),
        description=RESULTS.top("dataset_description.json"),
        readme=RESULTS.top("README"),
        not_bids=RESULTS.top(".bidsignore"),
    log:
        log_file("provenance"),
    localrule: True
    conda:
        "../envs/aepflow.yaml"
    params:
        runner=runner,
    shell:
        RUN_JOB
