"""Which buses the lines join."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from protos.v1.clearing_pb2 import ClearRequest


def islands(system: ClearRequest) -> NDArray[np.int32]:
    row = {bus: row for row, bus in enumerate(system.buses)}
    return island_numbers(len(row), [(row[line.from_bus], row[line.to_bus]) for line in system.lines])


def island_numbers(buses: int, ends: Sequence[tuple[int, int]]) -> NDArray[np.int32]:
    """Each bus's island, numbered from 0."""
    # Every run imports this module, and most never need scipy.
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    links = sparse.coo_array((np.ones(len(ends)), np.array(ends, int).reshape(-1, 2).T), (buses, buses))
    return connected_components(links, directed=False)[1]
