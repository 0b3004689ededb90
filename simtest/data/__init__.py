"""What every model speaks of: stocks, data sets, assumptions, quantities and estimates."""
