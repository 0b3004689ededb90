"""Catches and indices in spreadsheets and text tables."""
