"""What the Snakefile needs to know of a study. Snakemake decides from it what must run."""
