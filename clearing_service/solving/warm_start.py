"""Carrying a basis and its duals from one market to the next, by family, resource and interval."""

import math
from collections.abc import Iterable

import numpy as np

from clearing_service.problem import Family, Ints, Problem
from clearing_service.solving.backend import AT_LOWER, AT_UPPER, BASIC, LEFT_OUT, Basis
from clearing_service.solving.working_set import Warm
from protos.serving import InvalidRequestError
from protos.v1.clearing_pb2 import FamilyState, WarmStart

STATUS, DUAL = np.dtype("u1"), np.dtype("<f4")


def pack(problem: Problem, warm: Warm, starts: list[str]) -> WarmStart:
    # Index -1, an element that is not in the matrix, picks the appended value.
    columns = np.append(warm.basis.columns, AT_LOWER).astype(STATUS)
    rows, duals = np.append(warm.basis.rows, LEFT_OUT).astype(STATUS), np.append(warm.duals, 0).astype(DUAL)
    message = WarmStart(starts=starts)
    # What is left out is read as AT_LOWER, as LEFT_OUT, or as a dual of 0.
    for family in problem.columns:
        if (status := columns[family.index]).any() or not message.columns:
            message.columns.add(name=family.name, shape=family.index.shape, status=status.tobytes())
    for family in problem.rows:
        status, dual = rows[family.index], duals[family.index]
        if has_duals := dual.any():
            # A limit that binds in one interval is likely to bind in others soon.
            status[(status == LEFT_OUT) & (dual != 0).any(axis=-1, keepdims=True)] = BASIC
        if has_duals or (status != LEFT_OUT).any():
            data = {"status": status.tobytes(), "duals": dual.tobytes() if has_duals else b""}
            message.rows.add(name=family.name, shape=family.index.shape, **data)
    return message


def unpack(problem: Problem, message: WarmStart, starts: list[str]) -> Warm | None:
    if not message.columns or not message.starts:
        return None
    height, width = problem.matrices.matrix.shape
    sources = _source_intervals(list(message.starts), starts)
    columns = _carry(problem.columns, message.columns, "status", np.full(width + 1, AT_LOWER, STATUS), sources)
    rows = _carry(problem.rows, message.rows, "status", np.full(height + 1, LEFT_OUT, STATUS), sources)
    duals = _carry(problem.rows, message.rows, "duals", np.zeros(height + 1, DUAL), sources)
    if columns.max(initial=0) > AT_UPPER or rows.max(initial=0) > LEFT_OUT or not np.isfinite(duals).all():
        raise _damaged()
    # From another day's commitment, the way to the optimum is longer than it is from nothing.
    if problem.matrices.is_integer.any() and not problem.keeps_first_path and not _overlap(message.starts[:], starts):
        return None
    columns[np.isinf(problem.matrices.upper) & (columns == AT_UPPER)] = AT_LOWER
    return Warm(Basis(columns, rows), duals.astype(float))


def _overlap(before: list[str], now: list[str]) -> bool:
    known = set(before)
    return 2 * sum(start in known for start in now) > len(now)


def _source_intervals(before: list[str], now: list[str]) -> Ints:
    """For each interval, the old one that it is most like."""
    place = {start: number for number, start in enumerate(before)}
    same = np.array([place.get(start, -1) for start in now])
    # Markets that barely overlap, such as two days' day-ahead ones, are more alike position by position.
    is_rolling = len(place) == len(before) and _overlap(before, now)
    sources = np.maximum.accumulate(same) if is_rolling else np.arange(len(now))
    # Only the last interval has the rows for final energy, so it stays the last.
    sources = np.clip(sources, 0, max(len(before) - 2, 0))
    sources[-1] = len(before) - 1
    return sources


def _carry(
    families: list[Family], states: Iterable[FamilyState], field: str, result: np.ndarray, sources: Ints
) -> np.ndarray:
    by_name = {state.name: state for state in states}
    for family in families:
        state = by_name.get(family.name)
        if state is None or len(shape := state.shape[:]) != family.index.ndim or not (data := getattr(state, field)):
            continue
        if len(data) != math.prod(shape) * result.itemsize or shape[-1] <= sources[-1]:
            raise _damaged()
        shared = tuple(slice(min(pair)) for pair in zip(shape[:-1], family.index.shape[:-1], strict=True))
        result[family.index[shared]] = np.frombuffer(data, result.dtype).reshape(shape)[shared].take(sources, -1)
    return result[:-1]


def _damaged() -> InvalidRequestError:
    return InvalidRequestError("warm_start: is damaged; send it as it was returned, or none")
