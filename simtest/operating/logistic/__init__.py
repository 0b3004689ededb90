"""MacCall's stochastic logistic model, from stated parameters."""
