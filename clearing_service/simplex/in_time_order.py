"""The simplex method on an LP whose rows and columns are sorted by interval.

A pivot touches most resources in a few intervals. As the model is built, each of those is in another cache line.
"""

import numpy as np
from scipy import sparse

from clearing_service.problem import Family, Floats, Ints, Matrices, Problem
from clearing_service.simplex.solver import DualSimplex
from clearing_service.solving.backend import Basis, LpAnswer


class InTimeOrder:
    def __init__(self, problem: Problem, basis: Basis, duals: Floats | None) -> None:
        whole = problem.matrices
        height, width = whole.matrix.shape
        (rows, self._row_place), (columns, self._column_place) = (
            _sort(problem.rows, height),
            _sort(problem.columns, width),
        )
        matrix = whole.matrix[rows]
        matrix = sparse.csr_array((matrix.data, self._column_place[matrix.indices], matrix.indptr), matrix.shape)
        by_column = (whole.cost[columns], whole.lower[columns], whole.upper[columns], whole.is_integer[columns])
        self._columns = columns
        self._simplex = DualSimplex(
            Matrices(*by_column, matrix, whole.row_lower[rows], whole.row_upper[rows]),
            Basis(basis.columns[columns], basis.rows[rows]),
            None if duals is None else duals[rows],
        )

    def solve(self, cost: Floats, lower: Floats, upper: Floats, deadline: float) -> LpAnswer | None:
        answer = self._simplex.solve(cost[self._columns], lower[self._columns], upper[self._columns], deadline)
        if not (answer and answer.basis):
            return None
        columns, rows = self._column_place, self._row_place
        return LpAnswer(
            answer.x[columns], answer.duals[rows], Basis(answer.basis.columns[columns], answer.basis.rows[rows])
        )


def _sort(families: list[Family], size: int) -> tuple[Ints, Ints]:
    """What stands at each place, and the place of each."""
    # Index -1, an element that is not in the matrix, lands on the spare place at the end.
    interval, place = np.zeros(size + 1, np.uint16), np.empty(size, np.intp)
    for family in families:
        interval[family.index] = np.arange(family.index.shape[-1], dtype=np.uint16)
    order = np.argsort(interval[:-1], kind="stable")
    place[order] = np.arange(size)
    return order, place
