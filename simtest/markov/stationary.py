"""The long-run distribution of a chain, by the elimination of Grassmann, Taksar and Heyman.

It never subtracts, so it stays accurate when collapse and recovery are both very rare, where a
linear solver returns noise. Every state is given a vanishing chance of going back to the start:
if the chain has several resting places, the answer is then the one reached from there.
"""

import numpy as np

from simtest.engine.arrays import Floats
from simtest.engine.kernel import kernel

_RESTART = 1e-100


def stationary_distribution(matrix: Floats) -> Floats:
    """The p with p P = p, for a matrix whose state 0 is a start that nothing leads to."""
    work = np.array(matrix, dtype=np.float64, order="C")
    work[:, 0] = _RESTART
    weights = np.zeros(len(work))
    _eliminate(work, weights)
    weights[0] = 0.0
    return np.asarray(weights / weights.sum())


@kernel
def _eliminate(matrix: Floats, weights: Floats) -> None:
    for last in range(len(matrix) - 1, 0, -1):
        onward = matrix[last]
        leaving = 0.0
        for column in range(last):
            leaving += onward[column]
        for at in range(last):
            row = matrix[at]
            through = row[last] / leaving
            row[last] = through
            if through > 0:
                for column in range(last):
                    row[column] += through * onward[column]
    weights[0] = 1.0
    for state in range(1, len(matrix)):
        for at in range(state):
            weights[state] += weights[at] * matrix[at, state]
