"""A plain random-walk Metropolis chain, one point at a time."""

import math

import numpy as np


def metropolis(objective, start, covariance, steps, seed=0):
    """Every tenth point of the chain, less its first tenth."""
    random = np.random.default_rng(seed)
    root = np.linalg.cholesky(covariance) * 2.0 / math.sqrt(len(start))
    point, value, kept = np.array(start), objective(start), []
    for step in range(steps):
        proposed = point + root @ random.standard_normal(len(point))
        proposed_value = objective(proposed)
        if math.log(random.random()) < value - proposed_value:
            point, value = proposed, proposed_value
        if step % 10 == 0:
            kept.append(point)
    return np.array(kept[len(kept) // 10 :])
