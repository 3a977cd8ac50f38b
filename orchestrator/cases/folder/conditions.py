"""From actual.csv and forecast.csv to each resource's MW."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from orchestrator.arrays import Flags, Floats, Minutes
from orchestrator.cases.folder.figures import find_figures, is_size, series_key
from orchestrator.cases.folder.resources import Source
from orchestrator.cases.folder.settings import FolderSettings
from orchestrator.cases.revisions import Revisions
from orchestrator.cases.series import Outage, Profile, SeriesConditions, varying_from
from orchestrator.clock import DAY_MINUTES, STAMP_MINUTES
from orchestrator.files.series import Series
from orchestrator.model.case import Forecast
from orchestrator.model.varying import Figure, Varying
from protos.v1.clearing_pb2 import ClearRequest

_NONE = np.zeros((0, 1))
# The shape that a resource with no series follows.
_CONSTANT = -1


@dataclass(frozen=True)
class FolderConditions:
    """Resources are multiples of shapes, so a column that many of them follow is held once."""

    shapes: SeriesConditions
    # By renewable, demand and fixed load.
    shape: NDArray[np.intp]
    scale: Floats
    least_mw: Floats
    most_mw: Floats
    kind_ends: tuple[int, int]
    # Each one's least and most actual MW, by id.
    ranges_mw: dict[str, tuple[float, float]]
    varying: Varying | None = None

    def forecast(self, stamps: Minutes, lead_minutes: Minutes) -> Forecast:
        mw = self.shapes.forecast(stamps, lead_minutes).fixed_mw[self.shape] * self.scale[:, None]
        return Forecast(*np.split(mw.clip(self.least_mw[:, None], self.most_mw[:, None]), self.kind_ends))

    @property
    def revision_seed(self) -> int | None:
        return self.shapes.revisions.seed if self.shapes.revisions else None

    def error_mw(self, stamps: Minutes) -> Floats:
        """The standard deviation of a day-ahead forecast's error, where it is revised."""
        assert self.shapes.revisions
        return self.shapes.revisions.spread(stamps)[self.shape] * self.scale[:, None]

    def outages(self, stamps: Minutes, known_at: int) -> Flags:
        return self.shapes.outages(stamps, known_at)


def build_conditions(
    system: ClearRequest,
    by_id: Mapping[str, Source],
    series: Mapping[str, Series],
    outages: Sequence[Outage],
    settings: FolderSettings,
    notes: list[str],
    planned_outages: Sequence[Outage] = (),
) -> FolderConditions:
    actual, forecast = series.get("actual"), series.get("forecast")
    sources = [by_id[each.id] for kind in (system.renewables, system.demands, system.fixed_loads) for each in kind]
    renewables, bidding = len(system.renewables), len(system.renewables) + len(system.demands)
    columns = _columns(actual)
    followed = [_followed(source, columns, row < renewables) for row, source in enumerate(sources)]
    used = {name: row for row, name in enumerate(dict.fromkeys(filter(None, followed)))}
    profile = Profile(0, 60, _NONE, _NONE, np.ones((1, 1)))
    figures = find_figures(system, actual, (each for each in columns.items() if each[0] not in used)) if actual else {}
    if actual:
        values = np.array([*(actual.values(columns[name]) for name in used), np.ones(actual.steps)])
        profile = Profile(actual.first_minute, actual.step_minutes, _NONE, _NONE, values, settings.repeats)
        _note(
            notes,
            "actual.csv: no unit or load follows",
            [actual.table.header[columns[name]] for name in columns if name not in used and name not in figures],
        )
        listed = zip(system.renewables, followed, strict=False)
        constant = [unit.id for unit, name in listed if not name and not unit.HasField("store")]
        _note(notes, "actual.csv: always at max_mw, for want of a column", constant)
    shape = np.array([used[name] if name else _CONSTANT for name in followed], np.intp)
    scale = np.array(
        [source.scale if name else source.mw * source.scale for source, name in zip(sources, followed, strict=True)]
    )
    ends = np.sort(np.array([profile.fixed_mw.min(axis=1), profile.fixed_mw.max(axis=1)])[:, shape] * scale, axis=0)
    least_mw, most_mw = np.where(np.arange(len(sources)) < bidding, 0, -np.inf), np.full(len(sources), np.inf)
    most_mw[:renewables] = [unit.max_mw[0] for unit in system.renewables]
    beyond = np.flatnonzero((ends[0] < least_mw) | (ends[1] > most_mw * (1 + 1e-6))).tolist()
    _note(notes, "actual.csv: held between 0 and max_mw", [sources[row].id for row in beyond if row < renewables])
    for source in (sources[row] for row in beyond if row >= renewables):
        source.table.fault(source.row, "id", "a load that bids cannot be negative; give it no price, or fix its MW")
    expected = _forecast_profile(forecast, profile, list(used), notes) if forecast and actual else None
    if forecast and actual:
        unread = [forecast.table.header[at] for name, at in _columns(forecast).items() if name not in columns]
        _note(notes, "forecast.csv: not read, since actual.csv has no such column", unread)
    shapes = SeriesConditions(
        profile, expected, outages, len(system.generators), settings.correction_minutes, planned_outages
    )
    correct_zeros(shapes, shape, system)
    if errors := series.get("forecast_error"):
        ceilings = np.zeros(len(profile.fixed_mw))
        np.maximum.at(ceilings, shape, np.divide(most_mw, scale, out=np.full(len(scale), np.inf), where=scale > 0))
        fuels = dict(zip(followed, (unit.fuel for unit in system.renewables), strict=False))
        shapes.revisions = _revisions(errors, {name: fuels.get(name) for name in used}, ceilings, settings, notes)
    return FolderConditions(
        shapes,
        shape,
        scale,
        least_mw,
        most_mw,
        (renewables, bidding),
        {source.id: (least, most) for source, least, most in zip(sources, *ends.tolist(), strict=True)},
        _varying(figures, actual, forecast, settings.repeats) if actual and figures else None,
    )


def _revisions(
    errors: Series, fuels: Mapping[str, str | None], ceilings: Floats, settings: FolderSettings, notes: list[str]
) -> Revisions:
    """`fuels` has every column that a resource follows, in order. The constant shape comes after them."""
    columns, values, kinds = _columns(errors), np.zeros((len(ceilings), errors.steps)), [""] * len(ceilings)
    for row, (name, fuel) in enumerate(fuels.items()):
        values[row] = errors.values(columns[name]) if name in columns else 0
        if values[row].any():
            kinds[row] = fuel if fuel in ("wind", "solar") else "load"
    unread = [errors.table.header[at] for name, at in columns.items() if name not in fuels]
    _note(notes, "forecast_error.csv: not read, since no unit or load follows", unread)
    spread = Profile(errors.first_minute, errors.step_minutes, _NONE, _NONE, values, settings.repeats)
    return Revisions(settings.revision_seed, kinds, ceilings, lambda stamps: spread.at(stamps)[2])


def _varying(figures: Mapping[str, Figure], actual: Series, forecast: Series | None, repeats: bool) -> Varying:
    """A figure that forecast.csv lacks is known ahead."""
    for series in filter(None, (actual, forecast)):
        for name, position in _columns(series).items():
            if name in figures and is_size(figures[name]):
                series.values(position, least=0)
    columns = _columns(actual)
    values = np.array([actual.values(columns[name]) for name in figures])
    profile = Profile(actual.first_minute, actual.step_minutes, _NONE, _NONE, values, repeats)
    expected = _forecast_profile(forecast, profile, list(figures), []) if forecast else None
    return varying_from(list(figures.values()), profile, expected)


def correct_zeros(shapes: SeriesConditions, shape: NDArray[np.intp], system: ClearRequest) -> None:
    """Every shape's but sunshine's."""
    shapes.corrects_zero = np.ones(len(shapes.actual.fixed_mw), bool)
    shapes.corrects_zero[[shape[row] for row, unit in enumerate(system.renewables) if unit.fuel == "solar"]] = False


def check_together(actual: Series, forecast: Series | None, repeats: bool) -> None:
    for series in filter(None, (actual, forecast)):
        if repeats and (series.end_minute - series.first_minute) % DAY_MINUTES:
            series.table.fault(len(series.table) - 1, 0, "series that repeat must be whole days; add the missing rows")
    if forecast and actual.offsets and forecast.offsets and actual.offsets.isdisjoint(forecast.offsets):
        forecast.table.fault(0, 0, "has another zone offset than actual.csv; set time_zone in case.toml")
    elif forecast and max(actual.first_minute, forecast.first_minute) >= min(actual.end_minute, forecast.end_minute):
        forecast.table.fault(0, 0, "shares no time with actual.csv; give both for the same days")


def _columns(series: Series | None) -> dict[str, int]:
    found: dict[str, int] = {}
    for position in series.columns if series else ():
        if series and found.setdefault(series_key(series.table.header[position]), position) != position:
            series.table.fault(None, position, "is there twice; keep one")
    return found


def _followed(source: Source, columns: Mapping[str, int], is_renewable: bool) -> str | None:
    """The column that a resource follows."""
    name = series_key(source.series or source.id)
    if name in columns:
        if not is_renewable and not math.isnan(source.mw):
            source.table.fault(source.row, "mw", "this load follows a column of actual.csv; empty this, or use scale")
        return name
    if source.series or math.isnan(source.mw):
        near = get_close_matches(name, list(columns)[:200], 1)
        fix = f"did you mean {near[0]!r}?" if near else "add it" + ", or give mw here" * (not source.series)
        reason = f"actual.csv has no column {source.series or source.id!r}; {fix}"
        if source.series or not is_renewable:
            source.table.fault(source.row, "series" if source.series else "id", reason)
    return None


def _forecast_profile(forecast: Series, actual: Profile, used: list[str], notes: list[str]) -> Profile:
    columns = _columns(forecast)
    missing = [name for name in used if name not in columns]
    _note(notes, "forecast.csv: foreseen exactly, for want of a column", missing)
    step = STAMP_MINUTES if missing else forecast.step_minutes
    values = actual.at(np.arange(forecast.first_minute, forecast.end_minute, step))[2]
    for row, name in enumerate(used):
        if name in columns:
            values[row] = forecast.values(columns[name]).repeat(forecast.step_minutes // step)
    return Profile(forecast.first_minute, step, _NONE, _NONE, values, actual.cycles)


def _note(notes: list[str], what: str, names: list[str]) -> None:
    if names:
        notes.append(f"{what}: {', '.join(names[:8])}{f' and {len(names) - 8:,} more' if len(names) > 8 else ''}.")
