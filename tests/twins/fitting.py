"""Numerical derivatives and a plain search, for the estimators' twins."""

import math

import numpy as np
from scipy.optimize import minimize


def jacobian(function, point, step=1e-5):
    """Central differences, with the parameters along the last axis."""
    shifts = step * np.eye(len(point))
    columns = [(function(point + shift) - function(point - shift)) / (2 * step) for shift in shifts]
    return np.moveaxis(np.array(columns), 0, -1)


def hessian(function, point, step=3e-4):
    size, shifts = len(point), step * np.eye(len(point))
    matrix = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            both, across = shifts[i] + shifts[j], shifts[i] - shifts[j]
            rise = function(point + both) + function(point - both)
            rise -= function(point + across) + function(point - across)
            matrix[i, j] = matrix[j, i] = rise / (4 * step**2)
    return matrix


def prior_penalty(prior, log_value, *, constants):
    penalty = (log_value - math.log(prior.median)) ** 2 / (2 * prior.sigma**2)
    return penalty + (math.log(2 * math.pi * prior.sigma**2) / 2 if constants else 0)


class Twin:
    """Parameters are in the order of the package's `parameter_names`."""

    def __init__(self, assumptions, data):
        self.assumptions, self.data = assumptions, data
        self.free = sorted(
            name
            for name in set(data.design.index)
            if not isinstance(assumptions.indices[name].catchability, float)
        )

    def log_q(self, index, point):
        if index in self.free:
            return point[len(point) - len(self.free) + self.free.index(index)]
        return math.log(self.assumptions.indices[index].catchability)

    def catchability_penalty(self, point, *, constants=False):
        priors = {name: self.assumptions.indices[name].catchability for name in self.free}
        return sum(
            prior_penalty(prior, self.log_q(name, point), constants=constants)
            for name, prior in priors.items()
            if prior is not None
        )

    def fit(self, start, slopes=None):
        def bounded(point):
            value = self.objective(point)
            return value if math.isfinite(value) else 1e12

        return minimize(bounded, start, method="BFGS", jac=slopes, options={"gtol": 1e-5})

    def standard_errors(self, point):
        """By the delta method, [quantity, year]."""
        slopes = jacobian(self.quantities, point)
        covariance = np.linalg.inv(hessian(self.objective, point))
        return np.sqrt(np.einsum("qyi,ij,qyj->qy", slopes, covariance, slopes))
