"""What every kind of report is built from."""
