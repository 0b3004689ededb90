"""Pella and Tomlinson's model with process and observation error, by Laplace's approximation.

    g(B)      = B + (r / p) B (1 - (B / K)^p) - C[y]
    ln B[1]   ~ N(ln(psi K), sp^2)        ln B[y+1] ~ N(ln g(B[y]), sp^2)
    ln I      ~ N(ln q + ln B, se^2 + so^2)

There is a state for each year of catch, and one more. With f minus the log of these densities and H
its Hessian at the best states, the objective is f + ln det(H / 2 pi) / 2, plus minus the log
densities of the priors. The parameters are ln r, ln K, ln psi, ln m = ln(1 + p), ln sp, each ln so
and each ln q.
"""
