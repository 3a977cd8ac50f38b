"""Which buses the lines join."""

import numpy as np
from numpy.typing import NDArray

from protos.v1.clearing_pb2 import ClearRequest


def islands(system: ClearRequest) -> NDArray[np.int32]:
    """Each bus's island, numbered from 0."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    row = {bus: row for row, bus in enumerate(system.buses)}
    ends = [row[line.from_bus] for line in system.lines], [row[line.to_bus] for line in system.lines]
    links = sparse.coo_array((np.ones(len(system.lines)), np.array(ends, int)), (len(row), len(row)))
    return connected_components(links, directed=False)[1]
