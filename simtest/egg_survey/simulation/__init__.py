"""Surveys of a known stock."""
