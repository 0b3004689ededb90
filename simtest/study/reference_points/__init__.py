"""Reference points in a study: those of the truth, and the errors of estimators in them."""
