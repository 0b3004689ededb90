"""The reports of the chain and of tuning."""
