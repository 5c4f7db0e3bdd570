"""Starts Snakemake, and holds what its rules run."""
