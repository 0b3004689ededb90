"""Numbers at age, with sexes, seasons and fleets."""
