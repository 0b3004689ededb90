"""What policies did to the stock and the yield, and which of them to choose."""
