"""MacCall's logistic and Richards curves through a series of surveys."""
