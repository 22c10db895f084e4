"""Tests on the long table. Nothing here knows of paths or of Snakemake."""
