"""Slow twins of the true populations, written from the manual. They import nothing from simtest.

A twin is one replicate. It takes a scenario's sections as plain dicts, and any random effects as
numbers by year. `truth[quantity][year]` holds the years that it has lived through.
"""
