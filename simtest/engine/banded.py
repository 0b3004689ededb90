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
def _below(system: System, column: int) -> tuple[int, int, int, int]:
    """Below a diagonal: where the band's slots end, and where the border's begin and end.

    Last comes what to add to a slot of the border, to have its row.
    """
    to_row = system.banded - system.half_width - 1
    band_end = min(system.half_width + 1, system.banded - column)
    return band_end, max(system.banded, column + 1) - to_row, system.size - to_row, to_row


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
        band_end, border, end, to_row = _below(system, column)
        for own in range(1, band_end):
            factor = matrix[column, own] * reciprocal
            for at in range(own, band_end):
                matrix[column + own, at - own] -= factor * matrix[column, at]
            for at in range(border, end):
                matrix[column + own, at] -= factor * matrix[column, at]
        for own in range(border, end):
            factor = matrix[column, own] * reciprocal
            matrix[own + to_row, 0] -= factor * matrix[column, own]
            for at in range(own + 1, end):
                matrix[own + to_row, at] -= factor * matrix[column, at]
    return definite


@helper
def solve(system: System) -> Lanes:
    """Solve a factorised system in place; return the right-hand side times the solution."""
    matrix, vector = system.matrix, system.vector
    product = spread(0.0)
    for column in range(system.size):
        band_end, border, end, to_row = _below(system, column)
        scaled = vector[column] * matrix[column, 0]
        product += scaled * vector[column]
        for at in range(1, band_end):
            vector[column + at] -= scaled * matrix[column, at]
        for at in range(border, end):
            vector[at + to_row] -= scaled * matrix[column, at]
    for column in range(system.size - 1, -1, -1):
        band_end, border, end, to_row = _below(system, column)
        value = vector[column]
        for at in range(border, end):
            value -= vector[at + to_row] * matrix[column, at]
        for at in range(band_end - 1, 0, -1):  # last, the neighbour that has only just been solved
            value -= vector[column + at] * matrix[column, at]
        vector[column] = value * matrix[column, 0]
    return product


@helper
def invert(system: System) -> None:
    """Fill `inverse`, on the pattern only, from a factorised system."""
    matrix, inverse = system.matrix, system.inverse
    for column in range(system.size - 1, -1, -1):
        band_end, border, end, to_row = _below(system, column)
        reciprocal, diagonal = matrix[column, 0], spread(1.0)
        for own in range(1, band_end):
            total = spread(0.0)
            for at in range(1, band_end):
                total -= matrix[column, at] * inverse[column + min(at, own), abs(at - own)]
            for at in range(border, end):
                total -= matrix[column, at] * inverse[column + own, at]
            inverse[column, own] = total * reciprocal
            diagonal -= matrix[column, own] * inverse[column, own]
        for own in range(border, end):
            total = spread(0.0)
            for at in range(1, band_end):
                total -= matrix[column, at] * inverse[column + at, own]
            for at in range(border, end):
                place = 0 if at == own else max(at, own)
                total -= matrix[column, at] * inverse[min(at, own) + to_row, place]
            inverse[column, own] = total * reciprocal
            diagonal -= matrix[column, own] * inverse[column, own]
        inverse[column, 0] = diagonal * reciprocal


def dense_inverse(system: System) -> Floats:
    """The whole inverse of the first lane's factorised system."""
    entries = system.matrix.values[:, :, 0]
    lower = np.eye(system.size)
    for column, own in enumerate(entries):
        band_end, border, end, to_row = _below(system, column)
        for at in range(1, band_end):
            lower[column + at, column] = own[at] * own[0]
        lower[border + to_row :, column] = own[border:end] * own[0]
    root = np.linalg.inv(lower) * np.sqrt(entries[:, :1])
    return np.asarray(root.T @ root)
