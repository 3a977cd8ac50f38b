"""The dual simplex method's steps, with bound flipping, Devex weights and the product form of the inverse.

The LP is to minimise cost @ x with columns @ x = 0, within the variables' bounds. There is no first phase: any basis is
made dual feasible by sending each other variable to the bound that pays, or, where it has none, part of the way.
"""

import numpy as np

from clearing_service.simplex.compiling import compiled, inner, signed
from clearing_service.simplex.factors import Factors
from clearing_service.simplex.packed import Packed
from clearing_service.simplex.state import State, Updates, Vector

FEASIBLE, STALE, STUCK = 0, 1, 2
PRIMAL_TOLERANCE, DUAL_TOLERANCE = 1e-8, 5e-8
LEAST_PIVOT, GOOD_PIVOT_SHARE, PIVOT_DRIFT = 1e-7, 0.01, 1e-7
BAND_GROWTH = 4
# An entry that cancels keeps the value LISTED, so that 0 always means "not in the list".
NEGLIGIBLE, LISTED = 1e-13, 1e-50


@inner
def _add(into: Vector, lines: Packed, line: int, times: float) -> None:
    count = into.used[0]
    for entry in range(lines.start[line], lines.start[line + 1]):
        place = lines.place[entry]
        before = into.value[place]
        into.place[count] = place
        count += before == 0
        after = before + times * lines.value[entry]
        into.value[place] = after if after != 0 else LISTED
    into.used[0] = count


@inner
def _set(into: Vector, place: int, value: float) -> None:
    into.place[into.used[0]] = place
    into.used[0] += into.value[place] == 0
    into.value[place] = value if value != 0 else LISTED


@inner
def _clear(vector: Vector) -> None:
    for at in range(vector.used[0]):
        vector.value[vector.place[at]] = 0
    vector.used[0] = 0


@inner
def _solve(factors: Factors, updates: Updates, vector: Vector) -> None:
    """FTRAN: the basis's inverse times `vector`, in place."""
    value, last = vector.value, len(factors.order) - 1
    for turn in range(last + 1):
        row = factors.order[turn]
        if abs(value[row]) > NEGLIGIBLE:
            _add(vector, factors.lower_columns, signed(row), -value[row])
    for turn in range(last + 1):
        row = factors.order[last - turn]
        if abs(value[row]) > NEGLIGIBLE:
            value[row] /= factors.pivot[row]
            _add(vector, factors.upper_columns, signed(row), -value[row])
    for update in range(updates.used[0]):
        row = updates.row[update]
        if abs(value[row]) > NEGLIGIBLE:
            value[row] /= updates.pivot[update]
            _add(vector, updates.columns, update, -value[row])


@inner
def _solve_transposed(factors: Factors, updates: Updates, vector: Vector) -> None:
    """BTRAN: `vector` times the basis's inverse, in place."""
    value, last, sums = vector.value, len(factors.order) - 1, updates.sums
    for update in range(updates.used[0]):
        sums[update] = 0
    for at in range(vector.used[0]):
        _spread(updates, signed(vector.place[at]), value[vector.place[at]])
    for update in range(updates.used[0] - 1, -1, -1):
        row = signed(updates.row[update])
        change = (value[row] - sums[update]) / updates.pivot[update] - value[row]
        if abs(change) > NEGLIGIBLE:
            _set(vector, row, value[row] + change)
            _spread(updates, row, change)
    for at in range(vector.used[0]):
        row = signed(vector.place[at])
        if factors.pivot[row] == 0 and abs(value[row]) > NEGLIGIBLE:
            _add(vector, factors.upper_rows, row, -value[row])
    for turn in range(last + 1):
        row = factors.order[turn]
        if abs(value[row]) > NEGLIGIBLE:
            value[row] /= factors.pivot[row]
            _add(vector, factors.upper_rows, signed(row), -value[row])
    for turn in range(last + 1):
        row = factors.order[last - turn]
        if abs(value[row]) > NEGLIGIBLE:
            _add(vector, factors.lower_rows, signed(row), -value[row])


@inner
def _spread(updates: Updates, row: int, times: float) -> None:
    entry = updates.first_in_row[row]
    while entry >= 0:
        updates.sums[updates.owner[entry]] += times * updates.columns.value[entry]
        entry = updates.next_in_row[entry]


@inner
def _move_basics(state: State, factors: Factors, step: float) -> None:
    """By -step times the solved column, noting those that end out of bounds."""
    for at in range(state.column.used[0]):
        row = state.column.place[at]
        variable = factors.basic[row]
        state.x[variable] -= step * state.column.value[row]
        beyond = max(state.lower[variable] - state.x[variable], state.x[variable] - state.upper[variable])
        if beyond > PRIMAL_TOLERANCE:
            _set(state.infeasible, signed(row), beyond * beyond / state.weight[variable])
        elif state.infeasible.value[row]:
            state.infeasible.value[row] = LISTED


@compiled
def solve_dense(factors: Factors, updates: Updates, vector: Vector, is_transposed: bool) -> None:
    """Only the values of `vector` are given."""
    for row in range(len(vector.value)):
        vector.place[row] = row
        if vector.value[row] == 0:
            vector.value[row] = LISTED
    vector.used[0] = len(vector.value)
    if is_transposed:
        _solve_transposed(factors, updates, vector)
    else:
        _solve(factors, updates, vector)


@compiled
def follow_reduced_costs(state: State, reach: float) -> tuple[int, int]:
    """Send each variable to the bound that pays; one with no bound there strays by `reach`.

    Returns how many moved, and how many of them strayed.
    """
    moved = strays = 0
    for variable in range(len(state.x)):
        gain = state.reduced_cost[variable] * state.way[variable]
        if gain < -2 * DUAL_TOLERANCE:
            state.way[variable] *= -1
        bound = state.lower[variable] if state.way[variable] > 0 else state.upper[variable]
        if (state.x[variable] != bound) & (abs(gain) > 2 * DUAL_TOLERANCE):
            state.x[variable] = state.x[variable] - reach * state.way[variable] if np.isinf(bound) else bound
            moved, strays = moved + 1, strays + np.isinf(bound)
    return moved, strays


@inner
def _choose_row(infeasible: Vector) -> int:
    best, worst, kept = -1, 0.0, 0
    for at in range(infeasible.used[0]):
        row = infeasible.place[at]
        if infeasible.value[row] > LISTED:
            infeasible.place[kept], kept = row, kept + 1
            if infeasible.value[row] > worst:
                best, worst = signed(row), infeasible.value[row]
        else:
            infeasible.value[row] = 0
    infeasible.used[0] = kept
    return best


@inner
def _other_bound(state: State, variable: int) -> float:
    return state.upper[variable] if state.way[variable] > 0 else state.lower[variable]


@inner
def _choose_column(state: State, beyond: float) -> tuple[int, int]:
    """The entering variable, or -1; and how many at the head of `candidates` go to their other bound first."""
    sign, left, count, furthest = np.sign(beyond), abs(beyond), 0, np.inf
    candidates, slopes, ratios = state.candidates, state.slopes, state.ratios
    for at in range(state.row.used[0]):
        variable = state.row.place[at]
        slope = sign * state.row.value[variable] * state.way[variable]
        room = state.reduced_cost[variable] * state.way[variable]
        if min(slope - LEAST_PIVOT, furthest * slope - room) > 0:
            candidates[count], slopes[count], ratios[count] = variable, slope, max(room, 0) / slope
            # No step goes past a variable that could make up the whole violation.
            if slope * abs(_other_bound(state, variable) - state.x[variable]) >= left:
                furthest = min(furthest, ratios[count] + DUAL_TOLERANCE / slope)
            count += 1

    # Candidates are taken in groups that tie within the tolerance (Harris), and looked at a widening band at a time.
    entering, flips, passed, banded, band, largest = -1, 0, 0, 0, 0.0, 0.0
    while left > 0 and passed < count:
        if passed == banded:
            band = np.inf
            for at in range(banded, count):
                band = min(band, BAND_GROWTH * ratios[at] + DUAL_TOLERANCE)
            banded = _bring_forward(state, banded, count, band)
        first, reach, best, steepest = passed, np.inf, -1, 0.0
        for at in range(first, banded):
            if ratios[at] < reach:
                reach = min(reach, ratios[at] + DUAL_TOLERANCE / slopes[at])
        passed = _bring_forward(state, first, banded, reach)
        for at in range(first, passed):
            left -= slopes[at] * abs(_other_bound(state, candidates[at]) - state.x[candidates[at]])
            if slopes[at] > steepest:
                best, steepest = signed(candidates[at]), slopes[at]
        largest = max(largest, min(steepest, 1))
        if steepest >= GOOD_PIVOT_SHARE * largest:
            entering, flips = best, first
    return entering, flips


@inner
def _bring_forward(state: State, first: int, end: int, most_ratio: float) -> int:
    """Those of the candidates from `first` to `end` whose ratio is small enough. Returns where they end."""
    candidates, slopes, ratios = state.candidates, state.slopes, state.ratios
    for at in range(first, end):
        if ratios[at] <= most_ratio:
            candidates[at], candidates[first] = candidates[first], candidates[at]
            slopes[at], slopes[first], ratios[at], ratios[first] = slopes[first], slopes[at], ratios[first], ratios[at]
            first += 1
    return first


@inner
def _record(state: State, factors: Factors, updates: Updates, row: int, entering: int) -> None:
    """Keep the solved column as an update, and bring the weights up to date."""
    column, update = state.column, updates.used[0]
    pivot, entry = column.value[row], signed(updates.columns.start[update])
    weight = max(state.weight[factors.basic[row]] / pivot**2, 1)
    state.weight[entering] = weight
    for at in range(column.used[0]):
        other = column.place[at]
        value = column.value[other]
        if abs(value) > NEGLIGIBLE and other != row:
            updates.columns.place[entry], updates.columns.value[entry], updates.owner[entry] = other, value, update
            updates.next_in_row[entry] = updates.first_in_row[other]
            updates.first_in_row[other] = entry
            state.weight[factors.basic[other]] = max(state.weight[factors.basic[other]], weight * value**2)
            entry += 1
    updates.row[update], updates.pivot[update], updates.columns.start[update + 1] = row, pivot, entry
    updates.used[0] += 1


@compiled
def iterate(state: State, columns: Packed, rows: Packed, factors: Factors, updates: Updates) -> int:
    """Pivot until the basis is FEASIBLE, its factors are STALE, or it is STUCK for a sound pivot.

    `state.column` holds what the basic variables are first to fall by, and `rows` the columns that may enter.
    """
    x, way, column = state.x, state.way, state.column
    _clear(state.infeasible)
    _move_basics(state, factors, 1.0)
    while True:
        row, done = _choose_row(state.infeasible), updates.used[0]
        if row < 0:
            return FEASIBLE
        if done == len(updates.row) or updates.columns.start[done] + len(factors.basic) > len(updates.owner):
            return STALE
        leaving = factors.basic[row]
        bound = state.upper[leaving] if x[leaving] > state.upper[leaving] else state.lower[leaving]
        is_above = x[leaving] > bound
        _clear(column)
        _clear(state.row)
        _set(column, row, 1.0)
        _solve_transposed(factors, updates, column)
        for at in range(column.used[0]):
            other = signed(column.place[at])
            if abs(column.value[other]) > NEGLIGIBLE:
                _add(state.row, rows, other, column.value[other])
                _set(state.row, len(x) - len(factors.basic) + other, column.value[other])
        entering, flips = _choose_column(state, x[leaving] - bound)
        if entering < 0:
            return STUCK

        _clear(column)
        for at in range(flips):
            variable = state.candidates[at]
            _add(column, columns, signed(variable), _other_bound(state, variable) - x[variable])
            x[variable], way[variable] = _other_bound(state, variable), -way[variable]
        if flips:
            _solve(factors, updates, column)
            _move_basics(state, factors, 1.0)
            _clear(column)
        _add(column, columns, entering, 1.0)
        _solve(factors, updates, column)
        pivot = column.value[row]
        if abs(pivot - state.row.value[entering]) > PIVOT_DRIFT * abs(pivot):
            return STALE if done else STUCK

        dual_step = max(state.reduced_cost[entering] * way[entering], 0) * way[entering] / pivot
        for at in range(state.row.used[0] if dual_step else 0):
            state.reduced_cost[state.row.place[at]] -= dual_step * state.row.value[state.row.place[at]]
        state.reduced_cost[leaving], state.reduced_cost[entering] = -dual_step, 0
        _record(state, factors, updates, row, entering)
        step = (x[leaving] - bound) / pivot
        factors.basic[row], column.value[row] = entering, -1.0
        _move_basics(state, factors, step)
        x[leaving], way[entering] = bound, 0
        way[leaving] = (-1 if is_above else 1) * (state.upper[leaving] > state.lower[leaving])
