"""Biomass at age, from a stock's SMPAR fit."""
