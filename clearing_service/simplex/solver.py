"""Rounds of pivots. Between rounds the solution is worked out anew, and checked against the whole LP.

The pivots see only the rows that are near their limits, and the columns that are nearest to being worth moving. The
check brings in any other that matters.
"""

import time

import numpy as np

from clearing_service.problem import Flags, Floats, Matrices
from clearing_service.simplex import pivots
from clearing_service.simplex.factors import Factors, factorise
from clearing_service.simplex.packed import Packed, sift, transpose
from clearing_service.simplex.state import State, Updates
from clearing_service.solving.backend import AT_LOWER, AT_UPPER, BASIC, LEFT_OUT, Basis, LpAnswer

# The same as HiGHS's, for both rows and reduced costs.
TOLERANCE = 1e-7
# MW or MWh.
NEAR = 30.0
# By smallest reduced cost.
COLUMN_SHARE = 0.6
PIVOTS_A_ROUND = 100
UPDATE_ENTRIES_PER_ROW = 10
# Counted, not timed, so that every run gives up at the same point.
LEAST_ROUNDS, ROWS_A_ROUND = 30, 200
# How far a variable goes, at first, where it pays to move it and it has no bound.
FIRST_REACH, REACH_GROWTH = 10.0, 8


class DualSimplex:
    """Each row gets a slack, which is minus its activity. The slacks follow the columns."""

    def __init__(self, whole: Matrices, basis: Basis) -> None:
        """Any basis will do. Its rows may be LEFT_OUT."""
        self._whole, matrix = whole, whole.matrix
        height, self._width = matrix.shape
        size = height + self._width
        self._whole_rows = Packed(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)
        self._columns, self._rows = Packed.with_room(size, matrix.nnz + height), Packed.with_room(height, matrix.nnz)
        transpose(self._whole_rows, np.ones(height, bool), self._columns)
        self._columns.start[self._width : size + 1] = matrix.nnz + np.arange(height + 1)
        self._columns.place[matrix.nnz :], self._columns.value[matrix.nnz :] = np.arange(height), 1

        self._is_watched: Flags = (basis.rows != LEFT_OUT) | (whole.row_lower == whole.row_upper)
        self._is_seen: Flags = np.zeros(self._width, bool)
        self._is_basic: Flags = np.append(basis.columns == BASIC, (basis.rows == BASIC) | (basis.rows == LEFT_OUT))
        self._state = State.of(
            np.append(whole.lower, -whole.row_upper),
            np.append(whole.upper, -whole.row_lower),
            np.append(basis.columns == AT_UPPER, basis.rows == AT_LOWER),
            height,
        )
        self._updates = Updates.with_room(PIVOTS_A_ROUND, height, UPDATE_ENTRIES_PER_ROW * height)
        self._factors: Factors | None = None
        self._rest(~self._is_basic)

    def solve(self, cost: Floats, lower: Floats, upper: Floats, deadline: float) -> LpAnswer | None:
        """None if it finds no optimum, for whatever reason. Rows with room to spare come back as LEFT_OUT."""
        state, width, matrix = self._state, self._width, self._whole.matrix
        if not (np.array_equal(lower, state.lower[:width]) and np.array_equal(upper, state.upper[:width])):
            state.lower[:width], state.upper[:width] = lower, upper
            self._rest(~self._is_basic)
        costs, reach, share = np.append(cost, np.zeros(matrix.shape[0])), FIRST_REACH, COLUMN_SHARE
        outcome = pivots.FEASIBLE if self._factors else pivots.STALE
        for _ in range(LEAST_ROUNDS + matrix.shape[0] // ROWS_A_ROUND):
            if self._factors:
                activity = matrix @ state.x[:width]
                room = np.minimum(activity - self._whole.row_lower, self._whole.row_upper - activity)
                if outcome != pivots.FEASIBLE or (~self._is_watched & (room < -TOLERANCE)).any():
                    outcome, self._is_watched = pivots.STALE, self._is_watched | (room < NEAR)
            if time.monotonic() > deadline or (outcome == pivots.STALE and not self._factorise()):
                return None
            assert self._factors
            duals = self._solved(costs[self._factors.basic], is_transposed=True).copy()
            state.reduced_cost[:width], state.reduced_cost[width:] = cost - duals @ matrix, -duals
            moved, strays = pivots.follow_reduced_costs(state, reach)
            if outcome == pivots.FEASIBLE and not moved and self._is_optimal(activity, room):
                return LpAnswer(state.x[:width].copy(), duals, self._basis(room))
            self._see_columns(share, moved)
            self._solved(matrix @ state.x[:width] + state.x[width:], is_transposed=False)
            outcome = pivots.iterate(state, self._columns, self._rows, self._factors, self._updates)
            self._note_basics()
            if outcome == pivots.STUCK:
                if share == 1 and not (strays or self._updates.used[0]):
                    return None
                share = 1
            if strays and outcome != pivots.STALE:
                reach *= REACH_GROWTH
        return None

    def _is_optimal(self, activity: Floats, room: Floats) -> bool:
        """Given that each variable outside the basis rests where its reduced cost says."""
        assert self._factors
        state, width = self._state, self._width
        x, is_binding = state.x[:width], ~self._is_basic[width:]
        faults = (
            -room,
            np.maximum(state.lower[:width] - x, x - state.upper[:width]),
            abs(activity[is_binding] + state.x[width:][is_binding]),
            abs(state.reduced_cost[self._factors.basic]),
        )
        return all(fault.max(initial=0) <= TOLERANCE for fault in faults)

    def _rest(self, variables: Flags) -> None:
        """At the bound that each one's way says, or at the only one that it has."""
        state = self._state
        is_up = np.isinf(state.lower) | ((state.way < 0) & np.isfinite(state.upper))
        bound = np.where(is_up, state.upper, state.lower)
        np.copyto(state.x, bound, where=variables & np.isfinite(bound))
        np.copyto(state.way, (1 - 2 * is_up.view(np.int8)) * (state.upper > state.lower), where=variables)
        state.way[self._is_basic] = 0

    def _factorise(self) -> bool:
        self._factors = factorise(self._columns, self._is_basic, self._is_watched)
        if self._factors is None:
            return False
        self._updates.used[0], self._updates.first_in_row[:] = 0, -1
        state, was_basic = self._state, self._is_basic
        state.lower[self._width :] = np.where(self._is_watched, -self._whole.row_upper, -np.inf)
        state.upper[self._width :] = np.where(self._is_watched, -self._whole.row_lower, np.inf)
        self._note_basics()
        if not np.array_equal(was_basic, self._is_basic):
            self._rest(was_basic & ~self._is_basic)
        return True

    def _note_basics(self) -> None:
        assert self._factors
        self._is_basic = np.zeros_like(self._is_basic)
        self._is_basic[self._factors.basic] = True

    def _see_columns(self, share: float, moved: int) -> None:
        state, width = self._state, self._width
        # Single precision ranks well enough, and twice as fast.
        size = abs(state.reduced_cost[:width]).astype(np.float32)
        sample = np.sort(size[:: 1 + width // 1000])
        wanted = size <= (sample[int(share * len(sample))] if share < 1 else np.inf)
        wanted[state.candidates[:moved][state.candidates[:moved] < width]] = True
        # A basic variable without bounds never leaves, so the pivots need no reduced cost for it.
        wanted &= ~self._is_basic[:width] | np.isfinite(state.lower[:width]) | np.isfinite(state.upper[:width])
        if (wanted & ~self._is_seen).any():
            self._is_seen |= wanted
            sift(self._whole_rows, self._is_seen, self._rows)

    def _solved(self, values: Floats, is_transposed: bool) -> Floats:
        assert self._factors
        self._state.column.value[:] = values
        pivots.solve_dense(self._factors, self._updates, self._state.column, is_transposed)
        return self._state.column.value

    def _basis(self, room: Floats) -> Basis:
        is_up = self._state.way < 0
        is_up[self._width :] ^= True
        status = is_up.astype(np.uint8) * np.uint8(AT_UPPER)
        status[self._is_basic] = BASIC
        status[self._width :][self._is_basic[self._width :] & (room >= NEAR)] = LEFT_OUT
        return Basis(status[: self._width], status[self._width :])
