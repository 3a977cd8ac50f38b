"""Sparse matrices as the compiled code takes them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing_service.problem import Flags, Floats
from clearing_service.simplex.compiling import compiled

# Unsigned, which spares each look-up the test for a negative index.
Places = NDArray[np.uint32]
# Of a linked list, which ends in -1.
Links = NDArray[np.int32]


class Packed(NamedTuple):
    """Line k, a row or a column, has the entries from start[k] up to start[k + 1]."""

    start: Places
    place: Places
    value: Floats

    @classmethod
    def with_room(cls, lines: int, entries: int) -> "Packed":
        return cls(np.zeros(lines + 2, np.uint32), np.empty(entries, np.uint32), np.empty(entries))


@compiled
def transpose(source: Packed, is_kept: Flags, into: Packed) -> None:
    """Of the lines of `source` that are kept."""
    for line in range(len(into.start)):
        into.start[line] = 0
    for line in range(len(is_kept)):
        if is_kept[line]:
            for entry in range(source.start[line], source.start[line + 1]):
                into.start[source.place[entry] + 2] += 1
    for line in range(2, len(into.start)):
        into.start[line] += into.start[line - 1]
    for line in range(len(is_kept)):
        if is_kept[line]:
            for entry in range(source.start[line], source.start[line + 1]):
                free = into.start[source.place[entry] + 1]
                into.start[source.place[entry] + 1] += 1
                into.place[free], into.value[free] = line, source.value[entry]


@compiled
def sift(source: Packed, is_kept: Flags, into: Packed) -> None:
    """Keep the entries at the places that are kept."""
    kept = 0
    for line in range(len(source.start) - 1):
        for entry in range(source.start[line], source.start[line + 1]):
            into.place[kept], into.value[kept] = source.place[entry], source.value[entry]
            kept += is_kept[source.place[entry]]
        into.start[line + 1] = kept
