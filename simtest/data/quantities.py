"""The quantities that truths and estimators give."""

QUANTITIES = ("biomass", "spawning_biomass", "recruitment", "fishing_mortality")
