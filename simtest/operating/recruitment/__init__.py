"""Random recruitment, for the operating models that have ages."""
