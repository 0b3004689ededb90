"""The state-space production model as it is written down, with dense, numerical derivatives."""

import numpy as np
from scipy import stats


class NaiveStateSpace:
    """`observations` has a row for each: index, year (from 0), time, value, se and weight.

    Parameters are a dict of r, K, psi, m, sp, and of so and q, which are dicts by index.
    """

    def __init__(self, catches, observations):
        self.catches, self.observations = np.asarray(catches), observations

    def joint(self, states, values):
        """Minus the log density of the states (the last axis) and of the observations."""

        def normal(error, variance):
            return 0.5 * (error**2 / variance + np.log(2 * np.pi * variance))

        r, capacity, p = values["r"], values["K"], values["m"] - 1
        biomass = np.exp(states[..., :-1])
        if p == 0:
            growth = r * biomass * np.log(capacity / biomass)
        else:
            growth = r / p * biomass * (1 - (biomass / capacity) ** p)
        expected = np.log(biomass + growth - self.catches)
        total = normal(states[..., 0] - np.log(values["psi"] * capacity), values["sp"] ** 2)
        total = total + normal(states[..., 1:] - expected, values["sp"] ** 2).sum(axis=-1)
        for index, year, time, value, se, weight in self.observations:
            seen = (1 - time) * states[..., year] + time * states[..., year + 1]
            error = np.log(value / values["q"][index]) - seen
            total = total + weight * normal(error, se**2 + values["so"][index] ** 2)
        return total

    def _gradient(self, states, values):
        """By complex steps, which are exact."""
        steps = 1e-30j * np.eye(states.shape[-1])
        return self.joint(states[..., None, :] + steps, values).imag * 1e30

    def _hessian(self, states, values):
        def difference(size):
            steps = size * np.eye(len(states))
            change = self._gradient(states + steps, values) - self._gradient(states - steps, values)
            return change / (2 * size)

        return (4 * difference(5e-4) - difference(1e-3)) / 3

    def best_states(self, values):
        """The log biomasses, and the Hessian there."""
        states = np.full(len(self.catches) + 1, np.log(values["K"]))
        for _ in range(100):
            hessian = self._hessian(states, values)
            sizes, axes = np.linalg.eigh(hessian)
            step = -axes @ (axes.T @ self._gradient(states, values) / np.abs(sizes))
            if np.abs(step).max() < 1e-11:
                return states, hessian
            with np.errstate(invalid="ignore"):
                while not self.joint(states + step, values) < self.joint(states, values) + 1e-9:
                    step /= 2
            states = states + step
        raise AssertionError("the states did not settle")

    def objective(self, values):
        states, hessian = self.best_states(values)
        return self.joint(states, values) + 0.5 * np.linalg.slogdet(hessian / (2 * np.pi))[1]

    def near_optimum(self, values_of, priors, best, of_states):
        """Newton's step from `best`, the covariance, and the standard errors of `of_states`.

        `values_of` turns logs into parameters, and `priors` is minus their log density.
        `of_states(states, values)` must be each state, or minus it, plus a term of the parameters.
        """
        steps = 1e-3 * np.eye(len(best))

        def whole(logs):
            return self.objective(values_of(logs)) + priors(logs)

        def derived(logs):
            return of_states(self.best_states(values_of(logs))[0], values_of(logs))

        hessian = np.zeros((len(best), len(best)))
        for i, j in zip(*np.triu_indices(len(best)), strict=True):
            corners = [
                a * b * whole(best + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1)
            ]
            hessian[i, j] = hessian[j, i] = sum(corners) / 4e-6
        covariance = np.linalg.inv(hessian)
        slopes = np.array([derived(best + step) - derived(best - step) for step in steps]) / 2e-3
        own = np.diag(np.linalg.inv(self.best_states(values_of(best))[1]))
        gradient = np.array([whole(best + step) - whole(best - step) for step in steps]) / 2e-3
        return (
            -covariance @ gradient,
            covariance,
            np.sqrt(own + np.einsum("i...,ij,j...->...", slopes, covariance, slopes)),
        )


def lognormal(log_value, median, sigma):
    return -stats.norm.logpdf(log_value, np.log(median), sigma)


def inverse_gamma(log_sigma, shape, scale):
    """The density is of the log of a sigma whose square is inverse gamma."""
    variance = np.exp(2 * log_sigma)
    return -stats.invgamma.logpdf(variance, shape, scale=scale) - np.log(2 * variance)
