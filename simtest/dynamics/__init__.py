"""Catch equation, population steps and quota rule: arrays in, arrays out."""
