"""Carrying a basis from one market to the next, by family name and position."""

import numpy as np

from clearing_service.problem import Family, Problem
from clearing_service.solving.backend import AT_LOWER, AT_UPPER, LEFT_OUT, Basis, Statuses
from protos.serving import InvalidRequestError
from protos.v1 import clearing_pb2


def pack(problem: Problem, basis: Basis) -> clearing_pb2.WarmStart:
    def states(families: list[Family], status: Statuses, absent: int) -> list[clearing_pb2.FamilyState]:
        # Index -1, an element that is not in the matrix, picks the appended status.
        padded = np.append(status, np.uint8(absent))
        return [
            clearing_pb2.FamilyState(name=family.name, shape=family.index.shape, status=padded[family.index].tobytes())
            for family in families
        ]

    return clearing_pb2.WarmStart(
        columns=states(problem.columns, basis.columns, AT_LOWER),
        rows=states(problem.rows, basis.rows, LEFT_OUT),
    )


def unpack(problem: Problem, warm: clearing_pb2.WarmStart) -> Basis | None:
    if not warm.columns:
        return None
    rows, columns = problem.matrices.matrix.shape
    return Basis(
        _statuses(problem.columns, list(warm.columns), columns, AT_LOWER, AT_UPPER),
        _statuses(problem.rows, list(warm.rows), rows, LEFT_OUT, LEFT_OUT),
    )


def _statuses(
    families: list[Family], states: list[clearing_pb2.FamilyState], size: int, absent: int, highest: int
) -> Statuses:
    by_name = {state.name: state for state in states}
    result = np.full(size + 1, absent, np.uint8)
    for family in families:
        state = by_name.get(family.name)
        if state is None or len(state.shape) != family.index.ndim:
            continue
        before = np.frombuffer(state.status, np.uint8)
        if len(before) != np.prod(state.shape, dtype=float) or before.max(initial=0) > highest:
            raise InvalidRequestError("warm_start: is damaged; send it as it was returned, or none")
        if before.size:
            shared = tuple(slice(min(pair)) for pair in zip(state.shape, family.index.shape, strict=True))
            result[family.index[shared]] = before.reshape(state.shape)[shared]
    return result[:-1]
