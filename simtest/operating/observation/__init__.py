"""Surveys and catch reports of any true population."""
