"""What `init` makes of any stock that goes by age, whichever files it came from."""
