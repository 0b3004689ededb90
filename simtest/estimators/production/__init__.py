"""Surplus production models with observation error.

    B[y+1] = B[y] + (r / p) B[y] (1 - (B[y] / K)^p) - C[y]

p = 1 is Schaefer's model, p = 0 (the limit) Fox's, and any other p Pella and Tomlinson's. An index
is q times the biomass, interpolated geometrically within the year, with lognormal error. The
objective is the negative log likelihood of the log indices, constants included. The parameters are
ln r, ln K, ln B[1], ln p if it is estimated, and each free ln q; an index without CVs has its sigma
set to its root mean square residual. A fixed B[1] / K takes ln B[1] out of the parameters. A prior,
on that ratio or on a q, adds minus the log of the normal density of its logarithm.
"""
