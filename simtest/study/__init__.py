"""Carrying out each command."""
