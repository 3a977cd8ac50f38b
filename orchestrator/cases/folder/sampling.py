"""Any case's conditions, as columns and rows that can be written down."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orchestrator.arrays import Flags, Floats, Minutes
from orchestrator.cases.common_options import own_conditions, recorded_series
from orchestrator.cases.folder.settings import CORRECTION_MINUTES, MAX_CORRECTION_MINUTES
from orchestrator.cases.series import Outage
from orchestrator.clock import DAY_MINUTES, STAMP_MINUTES, STAMPS_PER_DAY
from orchestrator.errors import UserError
from orchestrator.files.layout import column_key
from orchestrator.files.tables import MAX_CELLS
from orchestrator.files.time_columns import TIME_COLUMNS
from orchestrator.model.case import Case

# So that the last day-ahead market sees what it would in the case itself.
LOOK_AHEAD_MINUTES = 2 * DAY_MINUTES
SHAPE_DIGITS = 10
# An outage that is known this long before an export begins is a planned one.
LONG_AGO_MINUTES = 366 * DAY_MINUTES
_TIME_KEYS = {column_key(name) for names in TIME_COLUMNS for name in names.split("|")}


@dataclass
class Sample:
    stamps: Minutes
    correction_minutes: int
    repeats: bool = False
    # By column: the actual values, then the forecast ones.
    columns: dict[str, Floats] = field(default_factory=dict)
    # By resource.
    constant_mw: dict[str, float] = field(default_factory=dict)
    size_mw: dict[str, float] = field(default_factory=dict)
    shared: dict[str, tuple[str, float]] = field(default_factory=dict)
    outages: list[Outage] = field(default_factory=list)
    planned_outages: list[Outage] = field(default_factory=list)
    # If forecasts are revised: what draws the revisions, and by column the size of the day-ahead error.
    revision_seed: int | None = None
    errors: dict[str, Floats] = field(default_factory=dict)


def sample_case(case: Case, start: int, end: int) -> Sample:
    first, last = start // DAY_MINUTES * DAY_MINUTES, -(-end // DAY_MINUTES) * DAY_MINUTES + LOOK_AHEAD_MINUTES
    if case.span:
        first, last = max(first, case.span[0]), min(last, case.span[1])
    system, stamps = case.system, np.arange(first, last, STAMP_MINUTES)
    labels = [(unit.id, unit.fuel or "renewable") for unit in system.renewables]
    labels += [(load.id, "load") for kind in (system.demands, system.fixed_loads) for load in kind]
    figures = [figure.column(system) for figure in case.varying.figures] if case.varying else []
    if (len(labels) + len(figures)) * len(stamps) > MAX_CELLS:
        raise UserError(f"{case.name}: its series would be over {MAX_CELLS:,} values; choose a shorter --horizon.")
    days = np.split(stamps, range(STAMPS_PER_DAY, len(stamps), STAMPS_PER_DAY))
    mw = np.array([np.hstack([_all_mw(case, day, lead) for day in days]) for lead in (0, MAX_CORRECTION_MINUTES)])
    series = recorded_series(case)
    sample = Sample(stamps, series.correction_minutes if series else CORRECTION_MINUTES)
    planned = np.hstack([case.conditions.outages(day, first - LONG_AGO_MINUTES) for day in days])
    out = np.hstack([case.conditions.outages(day, int(day[-1])) for day in days])
    sample.outages, sample.planned_outages = _spells(out & ~planned, first), _spells(planned, first)
    if not case.span and np.array_equal(mw[..., STAMPS_PER_DAY:], mw[..., :-STAMPS_PER_DAY]):
        sample.repeats, mw = True, mw[..., :STAMPS_PER_DAY]
    mw, figure_values = mw[:, : len(labels)], mw[:, len(labels) :]
    # A renewable's size is its capacity, and a load's is its peak.
    capacity_mw = {unit.id: max(unit.max_mw, default=0) for unit in system.renewables}
    for (name, _), peak_mw in zip(labels, abs(mw).max(axis=(0, 2)).tolist(), strict=True):
        sample.size_mw[name] = max(peak_mw, capacity_mw.get(name, 0))
    conditions: Any = own_conditions(case)
    sample.revision_seed, error_mw = getattr(conditions, "revision_seed", None), np.zeros(mw.shape[1:])
    if sample.revision_seed is not None:
        error_mw = np.hstack([conditions.error_mw(day) for day in days])[:, : mw.shape[2]]
    _share_columns(sample, labels, np.concatenate([mw, error_mw[None]]))
    sample.columns |= zip(figures, figure_values.transpose(1, 0, 2), strict=True)
    return sample


def _all_mw(case: Case, stamps: Minutes, lead_minutes: int) -> Floats:
    """By resource, then by varying figure."""
    lead = np.full(len(stamps), lead_minutes)
    figures = [case.varying.values(stamps, lead)] if case.varying else []
    return np.vstack([*vars(case.conditions.forecast(stamps, lead)).values(), *figures])


def _share_columns(sample: Sample, labels: list[tuple[str, str]], mw: Floats) -> None:
    """Resources that rise and fall together get one column, as a share of their sizes.

    `mw` holds the actual values, the forecasts, and the sizes of their errors.
    """
    groups = defaultdict(list)
    for row, (name, _) in enumerate(labels):
        if np.ptp(mw[:2, row]) == 0 and not mw[2, row].any():
            sample.constant_mw[name] = float(mw[0, row, 0])
        else:
            groups[(mw[:, row] / sample.size_mw[name]).round(SHAPE_DIGITS).tobytes()].append(row)
    taken, counts = _TIME_KEYS | {column_key(name) for name, _ in labels}, Counter[str]()
    for rows in groups.values():
        name, kind = labels[rows[0]]
        if len(rows) == 1 and column_key(name) not in _TIME_KEYS:
            sample.columns[name], sample.errors[name] = mw[:2, rows[0]], mw[2, rows[0]]
            continue
        column = kind
        while column_key(column) in taken:
            counts[kind] += 1
            column = f"{kind}_{counts[kind] + 1}"
        taken.add(column_key(column))
        shape = (mw[:, rows[0]] / sample.size_mw[name]).round(SHAPE_DIGITS)
        sample.columns[column], sample.errors[column] = shape[:2], shape[2]
        sample.shared |= {labels[row][0]: (column, sample.size_mw[labels[row][0]]) for row in rows}


def _spells(out: Flags, first_minute: int) -> list[Outage]:
    units, places = np.nonzero(np.diff(out, axis=1, prepend=False, append=False))
    edges = (first_minute + STAMP_MINUTES * places).tolist()
    return [Outage(*outage) for outage in zip(units[::2].tolist(), edges[::2], edges[1::2], strict=True)]
