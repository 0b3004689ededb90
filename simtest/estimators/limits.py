"""Numbers that the compiled estimators share."""

# A standard error of a logarithm beyond this says only that the data do not fix the value.
LARGEST_LOG_ERROR = 100.0
# The precision of the penalty that holds a parameter for a profile.
HOLD_PRECISION = 1e7
# An index of weight 0 keeps this much, so that its catchability and residuals stay defined.
LEAST_WEIGHT = 1e-12
# Beyond this r, a production model oscillates for ever, and can fit any noise.
MAX_RATE = 2.0
