"""Surplus production, from a stock's fit."""
