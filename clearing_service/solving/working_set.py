"""Solving the whole LP exactly while showing the solver only the rows that matter."""

import time
from dataclasses import dataclass

import numpy as np

from clearing_service.problem import Flags, Floats, Matrices, Problem
from clearing_service.solving.backend import AT_LOWER, BASIC, LEFT_OUT, Backend, Basis, OutOfTimeError

FEASIBILITY_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Point:
    """An optimum of the whole LP, for some bounds."""

    x: Floats
    duals: Floats
    cost: float
    basis: Basis


class WorkingSet:
    def __init__(self, problem: Problem, backend: Backend, warm: Basis | None) -> None:
        self._whole, self._backend = problem.matrices, backend
        self._is_warm = warm is not None and backend.warm_starts
        self.rows: Flags = ~problem.is_lazy | (not backend.warm_starts)
        self._column_status = np.full(len(self._whole.cost), AT_LOWER, np.uint8)
        self._row_status = np.full(len(self.rows), BASIC, np.uint8)
        if warm is not None:
            self.rows |= warm.rows != LEFT_OUT
            self._column_status[:] = warm.columns
            self._row_status[:] = np.where(warm.rows == LEFT_OUT, BASIC, warm.rows)

    def solve(self, lower: Floats, upper: Floats, deadline: float) -> Point:
        while True:
            part, columns, x = self.restrict(lower, upper)
            seconds = deadline - time.monotonic()
            if seconds <= 0:
                raise OutOfTimeError("the time limit came before any solution")
            start = Basis(self._column_status[columns], self._row_status[self.rows])
            answer = self._backend.solve_lp(part, start if self._is_warm else None, seconds)
            x[columns] = answer.x
            duals = np.zeros(len(self.rows))
            duals[self.rows] = answer.duals
            if answer.basis is not None:
                self._is_warm = True
                self._column_status[columns] = answer.basis.columns
                self._row_status[self.rows] = answer.basis.rows
            if not self.admit_violated(x):
                return Point(x, duals, float(self._whole.cost @ x), self._basis(x))

    def restrict(self, lower: Floats, upper: Floats) -> tuple[Matrices, Flags, Floats]:
        """The working rows and the columns they use; and a whole x that is right for the rest."""
        whole = self._whole
        matrix = whole.matrix[self.rows]
        columns = np.zeros(len(lower), bool)
        columns[matrix.indices] = True
        x = np.where(columns, 0, np.where(whole.cost < 0, upper, np.clip(0, lower, upper)))
        self._column_status[~columns] = AT_LOWER
        columns |= (whole.cost > 0) & (lower < 0)
        part = Matrices(
            whole.cost[columns],
            lower[columns],
            upper[columns],
            whole.is_integer[columns],
            matrix[:, columns],
            whole.row_lower[self.rows],
            whole.row_upper[self.rows],
        )
        return part, columns, x

    def admit_violated(self, x: Floats) -> bool:
        violated = ~self.rows & (self._room(x) < -FEASIBILITY_TOLERANCE)
        self.rows = self.rows | violated
        return bool(violated.any())

    def _room(self, x: Floats) -> Floats:
        activity = self._whole.matrix @ x
        return np.minimum(activity - self._whole.row_lower, self._whole.row_upper - activity)

    def _basis(self, x: Floats) -> Basis:
        """For the next market: rows with room to spare leave the working set."""
        keep = self.rows & ((self._row_status != BASIC) | (self._room(x) < KEEP_WITHIN))
        return Basis(self._column_status.copy(), np.where(keep, self._row_status, LEFT_OUT).astype(np.uint8))


KEEP_WITHIN = 5.0
