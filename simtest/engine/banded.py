"""Symmetric systems with a band and a dense border, factorised as L D L' over lanes.

The first `banded` unknowns touch only neighbours within `half_width`; the rest touch all. Solving,
and inverting on the same pattern (Takahashi's recurrence), take time linear in `banded`.
"""

from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import larger
from simtest.engine.lanes import LaneArray, Lanes, Mask, spread

# A direction that is flatter than this counts as flat: not as a reason to fail.
_SMALLEST_PIVOT = 1e-9
_NEGATIVE_PIVOT = -1e-7


class System(NamedTuple):
    """The lower triangle by columns; `slot` finds a row in its column."""

    size: int
    banded: int
    half_width: int
    matrix: LaneArray  # after `factorise`: 1/D on the diagonal and L D below it
    inverse: LaneArray
    vector: LaneArray  # the right-hand side; after `solve`, the solution


def new_system(banded: int, half_width: int, border: int) -> System:
    """An empty system."""
    size, slots = banded + border, half_width + 1 + border
    return System(
        size, banded, half_width, LaneArray(size, slots), LaneArray(size, slots), LaneArray(size)
    )


@inlined
def slot(system: System, row: int, column: int) -> int:
    """Where an entry on or below the diagonal lies in its column."""
    if row < system.banded or row == column:
        return row - column
    return row - system.banded + system.half_width + 1


@inlined
def _next_row(system: System, row: int, column: int) -> int:
    """The next row of the pattern in this column, or `size` at its end."""
    row += 1
    return system.banded if column + system.half_width < row < system.banded else row


@helper
def clear(system: System) -> None:
    """Set the matrix and the right-hand side to zero."""
    for column in range(system.size):
        system.vector[column] = 0.0
        for at in range(system.half_width + 1 + system.size - system.banded):
            system.matrix[column, at] = 0.0


@helper
def pin(system: System, unknowns: Ints) -> None:
    """Cut these unknowns off from the others, so that they take no step. There must be no band."""
    for unknown in unknowns:
        for other in range(system.size):
            first, last = min(unknown, other), max(unknown, other)
            system.matrix[first, slot(system, last, first)] = 1.0 if other == unknown else 0.0
        system.vector[unknown] = 0.0


@helper
def factorise(system: System, damping: Lanes) -> Mask:
    """Add `damping` to the diagonal and factorise in place; return where that was definite."""
    matrix = system.matrix
    definite = spread(0.0) == 0.0
    for column in range(system.size):
        pivot = matrix[column, 0] + damping
        definite = definite & (pivot > _NEGATIVE_PIVOT)
        reciprocal = 1.0 / larger(abs(pivot), _SMALLEST_PIVOT)
        matrix[column, 0] = reciprocal
        target = _next_row(system, column, column)
        while target < system.size:
            factor = matrix[column, slot(system, target, column)] * reciprocal
            row = target
            while row < system.size:
                entry = matrix[column, slot(system, row, column)]
                matrix[target, slot(system, row, target)] -= factor * entry
                row = _next_row(system, row, column)
            target = _next_row(system, target, column)
    return definite


@helper
def solve(system: System) -> Lanes:
    """Solve a factorised system in place; return the right-hand side times the solution."""
    matrix, vector = system.matrix, system.vector
    product = spread(0.0)
    for column in range(system.size):
        scaled = vector[column] * matrix[column, 0]
        product += scaled * vector[column]
        row = _next_row(system, column, column)
        while row < system.size:
            vector[row] -= scaled * matrix[column, slot(system, row, column)]
            row = _next_row(system, row, column)
    for column in range(system.size - 1, -1, -1):
        value = vector[column]
        row = _next_row(system, column, column)
        while row < system.size:
            value -= vector[row] * matrix[column, slot(system, row, column)]
            row = _next_row(system, row, column)
        vector[column] = value * matrix[column, 0]
    return product


@helper
def invert(system: System) -> None:
    """Fill `inverse`, on the pattern only, from a factorised system."""
    matrix, inverse = system.matrix, system.inverse
    for column in range(system.size - 1, -1, -1):
        reciprocal = matrix[column, 0]
        diagonal = spread(1.0)
        target = _next_row(system, column, column)
        while target < system.size:
            total = spread(0.0)
            row = _next_row(system, column, column)
            while row < system.size:
                first, last = min(row, target), max(row, target)
                entry = matrix[column, slot(system, row, column)]
                total -= entry * inverse[first, slot(system, last, first)]
                row = _next_row(system, row, column)
            at = slot(system, target, column)
            inverse[column, at] = total * reciprocal
            diagonal -= matrix[column, at] * inverse[column, at]
            target = _next_row(system, target, column)
        inverse[column, 0] = diagonal * reciprocal


def dense_inverse(system: System) -> Floats:
    """The whole inverse of the first lane's factorised system."""
    entries = system.matrix.values[:, :, 0]
    lower = np.eye(system.size)
    for column in range(system.size):
        row = _next_row(system, column, column)
        while row < system.size:
            lower[row, column] = entries[column, slot(system, row, column)] * entries[column, 0]
            row = _next_row(system, row, column)
    root = np.linalg.inv(lower) * np.sqrt(entries[:, :1])
    return np.asarray(root.T @ root)
