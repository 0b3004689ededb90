"""The true population and how it is observed."""
