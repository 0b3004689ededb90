"""A statistical catch-at-age model.

Its parameters are the *shared* ones (selectivities, ln q, ln R0, and perhaps M and steepness), then
ln N of each cohort from the oldest on, and then ln F of each year and fleet. Whatever is observed
is a *signal*: a sum over the ages of numbers, times a selectivity, times their survival.

The search is Fisher scoring. The plus group and the stock-recruit curve tie each year to all the
earlier ones, so the information matrix is no band. A step comes instead from a sweep back over the
years (a Riccati recursion), which keeps a quadratic in one year's *variables*: the shared
parameters, ln N from the oldest age to the recruits that are spawned and yet to come, and each
fleet's ln F. A step, and the standard errors, take time linear in the years.

A search is first made in single precision. Its end is kept only if it has converged in double
precision, in which all that is reported is computed.
"""
