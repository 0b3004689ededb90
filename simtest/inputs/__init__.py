"""Files to validated, frozen objects."""
