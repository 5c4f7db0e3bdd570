"""Statistics and tables from stored results. Nothing here times a solver."""
