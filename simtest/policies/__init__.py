"""Harvest rules. They never see the true population."""
