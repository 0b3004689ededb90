"""Tables by year and age: those of SAM, FLR and ICES TAF, and Lowestoft files."""
