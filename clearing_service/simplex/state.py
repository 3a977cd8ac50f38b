"""The arrays that the pivots work on. The compiled code allocates none of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing_service.problem import Flags, Floats, Ints
from clearing_service.simplex.packed import Links, Packed, Places


class Vector(NamedTuple):
    """Dense values, with a list of the places that are not 0."""

    value: Floats
    place: Places
    used: Ints

    @classmethod
    def of(cls, size: int) -> "Vector":
        return cls(np.zeros(size), np.empty(size + 1, np.uint32), np.zeros(1, np.intp))


class Updates(NamedTuple):
    """For each pivot since the factors were made: its row, its value, and the rest of its column."""

    row: Places
    pivot: Floats
    columns: Packed
    # The same entries, linked by row.
    first_in_row: Links
    next_in_row: Links
    owner: Links
    # Work space.
    sums: Floats
    used: Ints

    @classmethod
    def with_room(cls, most: int, height: int, entries: int) -> "Updates":
        first_in_row, next_in_row, owner = (np.empty(size, np.int32) for size in (height, entries, entries))
        row, pivot, columns = np.empty(most, np.uint32), np.empty(most), Packed.with_room(most, entries)
        return cls(row, pivot, columns, first_in_row, next_in_row, owner, np.empty(most), np.zeros(1, np.intp))


class State(NamedTuple):
    lower: Floats
    upper: Floats
    x: Floats
    reduced_cost: Floats
    # The way that each variable may move: 1 from its lower bound, -1 from its upper, 0 if it is basic or fixed.
    way: NDArray[np.int8]
    weight: Floats
    # By row, the square of how far its basic variable is out of bounds, over that variable's weight.
    infeasible: Vector
    # Work space: a solved column, the pivot's row, and the variables that might enter.
    column: Vector
    row: Vector
    candidates: Places
    slopes: Floats
    ratios: Floats

    @classmethod
    def of(cls, lower: Floats, upper: Floats, is_at_upper: Flags, height: int) -> "State":
        size, way = len(lower), 1 - 2 * is_at_upper.astype(np.int8)
        infeasible, column, row = (Vector.of(length) for length in (height, height, size))
        x, reduced_cost, weight = np.zeros(size), np.zeros(size), np.ones(size)
        candidates = np.empty(size, np.uint32), np.empty(size), np.empty(size)
        return cls(lower, upper, x, reduced_cost, way, weight, infeasible, column, row, *candidates)
