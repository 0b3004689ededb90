"""The parts of a stock file that are given by age."""
