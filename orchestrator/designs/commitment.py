"""Deciding commitments on coarser intervals than a market's own.

Whether a unit runs is the hard part of clearing, and it grows steeply with the number of intervals.
A market with `commitment_minutes` first clears a copy of itself on that grid, then dispatches and
prices its own intervals with the units fixed.
"""

from collections.abc import Callable

import numpy as np
from google.protobuf.message import Message

from orchestrator.arrays import Floats
from protos.v1.clearing_pb2 import ClearRequest, ClearResponse, WarmStart
from protos.v1.interval_pb2 import FWD

_PREFIX = "commitment:"
_RESOURCES = ("generators", "renewables", "demands", "fixed_loads", "storage", "virtuals", "lines", "dc_lines")


def clear_in_stages(
    clear: Callable[[ClearRequest], ClearResponse], request: ClearRequest, warm: WarmStart, grid_minutes: int | None
) -> ClearResponse:
    """With no grid there is one stage."""
    fine_warm, coarse_warm = _split_warm_starts(warm)
    request.warm_start.CopyFrom(fine_warm)
    if not grid_minutes:
        return clear(request)
    coarse_request = coarsen(request, grid_minutes)
    coarse_request.warm_start.CopyFrom(coarse_warm)
    coarse = clear(coarse_request)
    _fix_commitments(request, coarse, grid_minutes)
    response = clear(request)
    response.gap, response.seconds = max(response.gap, coarse.gap), response.seconds + coarse.seconds
    response.warm_start.CopyFrom(_join_warm_starts(response.warm_start, coarse.warm_start))
    return response


def coarsen(request: ClearRequest, grid_minutes: int) -> ClearRequest:
    """Each series becomes its mean over time. A unit that is out for part of a step is out for all of it."""
    steps = _steps(request, grid_minutes)
    minutes = np.array([interval.minutes for interval in request.intervals])
    weights = (steps == np.arange(steps[-1] + 1)[:, None]) * minutes
    coarse = ClearRequest()
    coarse.CopyFrom(request)
    del coarse.intervals[:]
    for row in weights:
        coarse.intervals.add(start=request.intervals[int(np.argmax(row > 0))].start, minutes=int(row.sum()), kind=FWD)
    shares = weights / weights.sum(axis=1, keepdims=True)
    for kind in _RESOURCES:
        for resource in getattr(coarse, kind):
            _average(resource, shares)
    for requirement in coarse.rules.reserve_requirements:
        _average(requirement, shares)
    return coarse


def _fix_commitments(request: ClearRequest, coarse: ClearResponse, grid_minutes: int) -> None:
    steps = _steps(request, grid_minutes)
    for unit, award in zip(request.generators, coarse.awards, strict=False):
        unit.commitment[:] = np.array(award.commitment[:], int)[steps].tolist()


def _join_warm_starts(fine: WarmStart, coarse: WarmStart) -> WarmStart:
    """The store keeps one for each market type, so the two travel as one."""
    joined = WarmStart()
    joined.CopyFrom(coarse)
    joined.starts[:] = [_PREFIX + start for start in joined.starts]
    for family in (*joined.columns, *joined.rows):
        family.name = _PREFIX + family.name
    joined.MergeFrom(fine)
    return joined


def _split_warm_starts(joined: WarmStart) -> tuple[WarmStart, WarmStart]:
    """Fine, then coarse."""
    if not any(start.startswith(_PREFIX) for start in joined.starts):
        return joined, WarmStart()
    parts = WarmStart(), WarmStart()
    for start in joined.starts:
        parts[start.startswith(_PREFIX)].starts.append(start.removeprefix(_PREFIX))
    for side in ("columns", "rows"):
        for family in getattr(joined, side):
            families = getattr(parts[family.name.startswith(_PREFIX)], side)
            families.append(family)
            families[-1].name = family.name.removeprefix(_PREFIX)
    return parts


def _steps(request: ClearRequest, grid_minutes: int) -> np.ndarray:
    """For each interval, the coarse one in which it starts."""
    minutes = np.array([interval.minutes for interval in request.intervals])
    return np.unique((np.cumsum(minutes) - minutes) // grid_minutes, return_inverse=True)[1]


def _average(message: Message, shares: Floats) -> None:
    for field, values in message.ListFields():
        if field.message_type:
            for item in values if field.is_repeated else [values]:
                _average(item, shares)
        elif field.is_repeated and len(values) == shares.shape[1] > 1 and field.type != field.TYPE_STRING:
            means = shares @ np.array(values[:], float)
            values[:] = (means if field.type == field.TYPE_DOUBLE else (means > 0).astype(int)).tolist()
