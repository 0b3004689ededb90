"""SMPAR, the biomass-at-age model of Jacobson, Lo and Barnes (1994).

Its parameters are ln R for each year, the log of the first year's older biomass b, ln q for each
index without a fixed catchability, and the logit of each estimated selectivity entry. It minimises

    1/2 sum w (ln(observed / predicted) / sigma)^2 + 1/2 w_R sum ((ln R - mean ln R) / sigma_R)^2,

plus 1/2 (ln(q / median) / sigma)^2 for each prior on a catchability.

With x[y] the log of total biomass, Z[y] depends on x[y] alone, and the biomass of ages j and older
is exp(x[y-j] - Z[y-j] - ... - Z[y-1]). Whatever is observed or reported is a *signal*: a weighted
sum of those terms, times exp(-time Z[y]). It touches x[y-A..y] only, so the Hessian in x is a band
with a thin border, and a Newton step takes time linear in the years. Recruitment is
"ages 0 and older less ages 1 and older", so its penalty touches two years. Two made-up years
before the first, with biomass exp(b) and 1 and no deaths, carry the first year's older fish.
"""
