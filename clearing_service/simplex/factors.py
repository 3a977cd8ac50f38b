"""The LU factors of a basis, by Gaussian elimination that takes the sparsest pivots first (Markowitz).

Only the binding rows are eliminated: any other row has its own slack in the basis. The start need not be square or
regular. A column that finds no pivot leaves the basis, and a row that finds none gets its slack.
"""

from typing import NamedTuple

import numpy as np

from clearing_service.problem import Flags, Floats
from clearing_service.simplex.compiling import compiled, inner, signed
from clearing_service.simplex.packed import Links, Packed, Places, transpose

NONE, OUT_OF_ROOM = -1, -2
# A pivot is at least this share of its column's largest entry, and at least this large.
PIVOT_SHARE, LEAST_PIVOT = 0.1, 1e-9
# Columns with this many entries or more queue together.
LONGEST = 200
ROOM_PER_ENTRY, MOST_ROOM_PER_ENTRY = 1, 64


class Factors(NamedTuple):
    """Each basic variable is known by the row of its pivot. Every matrix has a line for each row of the LP."""

    # The pivots' rows, in order; and by row, the pivot, or 0 for a row that was not binding.
    order: Places
    pivot: Floats
    basic: Places
    lower_columns: Packed
    upper_columns: Packed
    lower_rows: Packed
    upper_rows: Packed


class _Entries(NamedTuple):
    """Linked both by row and by column. An entry stays when its row or column is eliminated, as part of L or U."""

    row: Links
    column: Links
    value: Floats
    next_in_row: Links
    next_in_column: Links
    first_in_row: Links
    first_in_column: Links
    # How many are not yet eliminated, and when each row and column was.
    row_count: Links
    column_count: Links
    row_turn: Links
    column_turn: Links
    # By row, its entry in the column at hand.
    here: Links


class _Queues(NamedTuple):
    """Stacks of columns by their count, and in stack 0 the rows with one entry. Stale items are skipped."""

    top: Links
    item: Links
    below: Links
    used: Links


def factorise(columns: Packed, is_basic: Flags, is_watched: Flags) -> Factors | None:
    """The last variables are the rows' slacks. Rows that are not watched are left out. None if it would be dense."""
    height = len(is_watched)
    width = len(is_basic) - height
    chosen = np.flatnonzero(is_basic[:width]).astype(np.uint32)
    entries, room = int(columns.start[width]) + len(is_basic), ROOM_PER_ENTRY
    order, pivot, basic = np.empty(height, np.uint32), np.empty(height), np.empty(height, np.uint32)
    while room <= MOST_ROOM_PER_ENTRY:
        size, room = room * entries, room * 4
        row, column, next_in_row, next_in_column, item, below = np.empty((6, size), np.int32)
        first_in_row, row_turn, here = np.full((3, height), NONE, np.int32)
        first_in_column, column_turn = np.full((2, len(chosen)), NONE, np.int32)
        counts = np.zeros(height, np.int32), np.zeros(len(chosen), np.int32)
        links = next_in_row, next_in_column, first_in_row, first_in_column
        work = _Entries(row, column, np.empty(size), *links, *counts, row_turn, column_turn, here)
        queues = _Queues(np.full(LONGEST + 1, NONE, np.int32), item, below, np.zeros(1, np.int32))
        lower, upper = Packed.with_room(height, size), Packed.with_room(height, size)
        found = Factors(order, pivot, basic, lower, upper, lower, upper)
        if (turns := _factorise(columns, chosen, ~is_basic[width:], is_watched, work, queues, found)) != OUT_OF_ROOM:
            by_row = [Packed.with_room(height, int(part.start[height])) for part in (lower, upper)]
            for part, into in zip((lower, upper), by_row, strict=True):
                transpose(part, pivot != 0, into)
            return Factors(order[:turns], pivot, basic, lower, upper, *by_row)
    return None


@compiled
def _factorise(
    columns: Packed,
    chosen: Places,
    is_binding: Flags,
    is_watched: Flags,
    work: _Entries,
    queues: _Queues,
    into: Factors,
) -> int:
    """Returns how many pivots there are."""
    used = turn = signed(0)
    for column in range(len(chosen)):
        for entry in range(columns.start[chosen[column]], columns.start[chosen[column] + 1]):
            if is_binding[columns.place[entry]]:
                used = _link(work, used, signed(columns.place[entry]), column, columns.value[entry])
        _push(queues, max(work.column_count[column], 1), column)
    for row in range(len(is_binding)):
        into.pivot[row], into.basic[row] = 0, len(columns.start) - 2 - len(is_binding) + row
        if work.row_count[row] == 1:
            _push(queues, signed(0), row)
    while True:
        entry = _choose_pivot(work, queues)
        if entry == NONE:
            break
        row, column = work.row[entry], work.column[entry]
        most = max(used, queues.used[0]) + (work.row_count[row] + 1) * (work.column_count[column] + 1)
        if most > len(work.row):
            return OUT_OF_ROOM
        work.row_turn[row] = work.column_turn[column] = turn
        into.order[turn], into.pivot[row], into.basic[row] = row, work.value[entry], column
        used, turn = _eliminate(work, queues, used, entry), turn + 1

    lower, upper = into.lower_columns, into.upper_columns
    in_lower = in_upper = 0
    for row in range(len(is_binding)):
        if work.row_turn[row] != NONE:
            column = into.basic[row]
            into.basic[row], entry = chosen[column], work.first_in_column[column]
            while entry != NONE:
                other, value = work.row[entry], work.value[entry]
                if 0 <= work.row_turn[other] < work.row_turn[row]:
                    upper.place[in_upper], upper.value[in_upper], in_upper = other, value, in_upper + 1
                elif other != row:
                    lower.place[in_lower], lower.value[in_lower] = other, value / into.pivot[row]
                    in_lower += 1
                entry = work.next_in_column[entry]
            if in_upper + columns.start[chosen[column] + 1] - columns.start[chosen[column]] > len(work.row):
                return OUT_OF_ROOM
            for entry in range(columns.start[chosen[column]], columns.start[chosen[column] + 1]):
                if is_watched[columns.place[entry]] and not is_binding[columns.place[entry]]:
                    upper.place[in_upper], upper.value[in_upper] = columns.place[entry], columns.value[entry]
                    in_upper += 1
        elif is_binding[row]:
            into.order[turn], into.pivot[row], turn = row, 1, turn + 1
        lower.start[row + 1], upper.start[row + 1] = in_lower, in_upper
    return turn


@inner
def _link(work: _Entries, entry: int, row: int, column: int, value: float) -> int:
    work.row[entry], work.column[entry], work.value[entry] = row, column, value
    work.next_in_row[entry], work.first_in_row[row] = work.first_in_row[row], entry
    work.next_in_column[entry], work.first_in_column[column] = work.first_in_column[column], entry
    work.row_count[row] += 1
    work.column_count[column] += 1
    return entry + 1


@inner
def _push(queues: _Queues, count: int, item: int) -> None:
    stack, place = min(count, LONGEST), queues.used[0]
    queues.item[place], queues.below[place], queues.top[stack] = item, queues.top[stack], place
    queues.used[0] += 1


@inner
def _choose_pivot(work: _Entries, queues: _Queues) -> int:
    """A row's only entry; or else, in the shortest column, the large entry whose row is shortest."""
    stack = 0
    while stack <= LONGEST:
        place = queues.top[stack]
        if place == NONE:
            stack += 1
            continue
        queues.top[stack], item, entry = queues.below[place], queues.item[place], NONE
        if stack == 0:
            if work.row_turn[item] == NONE and work.row_count[item] == 1:
                entry = _only_entry(work, item)
        elif work.column_turn[item] == NONE and min(work.column_count[item], LONGEST) == stack:
            entry = _best_entry(work, item)
        if entry != NONE:
            return entry
    return NONE


@inner
def _only_entry(work: _Entries, row: int) -> int:
    entry = work.first_in_row[row]
    while work.column_turn[work.column[entry]] != NONE:
        entry = work.next_in_row[entry]
    return entry if abs(work.value[entry]) > 1e3 * LEAST_PIVOT else NONE


@inner
def _best_entry(work: _Entries, column: int) -> int:
    least, entry = LEAST_PIVOT, work.first_in_column[column]
    while entry != NONE:
        if work.row_turn[work.row[entry]] == NONE:
            least = max(least, PIVOT_SHARE * abs(work.value[entry]))
        entry = work.next_in_column[entry]
    best, shortest, entry = NONE, len(work.row), work.first_in_column[column]
    while entry != NONE:
        row = work.row[entry]
        if work.row_turn[row] == NONE and abs(work.value[entry]) >= least and work.row_count[row] < shortest:
            best, shortest = entry, work.row_count[row]
        entry = work.next_in_column[entry]
    return best


@inner
def _eliminate(work: _Entries, queues: _Queues, used: int, pivot: int) -> int:
    """Take the pivot's column out of every other column of its row. Returns the entries now used."""
    first_below, across = work.first_in_column[work.column[pivot]], work.first_in_row[work.row[pivot]]
    while across != NONE:
        column = signed(work.column[across])
        if work.column_turn[column] == NONE:
            entry = work.first_in_column[column] if work.column_count[work.column[pivot]] > 1 else NONE
            while entry != NONE:
                work.here[work.row[entry]], entry = entry, work.next_in_column[entry]
            share, below = work.value[across] / work.value[pivot], first_below
            while below != NONE:
                row = signed(work.row[below])
                if work.row_turn[row] == NONE:
                    if work.here[row] != NONE and work.column[work.here[row]] == column:
                        work.value[work.here[row]] -= share * work.value[below]
                    else:
                        used = _link(work, used, row, column, -share * work.value[below])
                below = work.next_in_column[below]
            work.column_count[column] -= 1
            _push(queues, max(work.column_count[column], 1), column)
        across = work.next_in_row[across]
    below = first_below
    while below != NONE:
        row, below = signed(work.row[below]), work.next_in_column[below]
        work.row_count[row] -= 1
        if work.row_count[row] == 1 and work.row_turn[row] == NONE:
            _push(queues, signed(0), row)
    return used
