"""Multistage QPs given by their blocks, or by dynamics and weights."""
