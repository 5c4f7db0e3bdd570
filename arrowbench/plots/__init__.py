"""Figures from stored results. Nothing here times a solver."""
