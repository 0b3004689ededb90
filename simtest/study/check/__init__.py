"""Baselines and limits."""
