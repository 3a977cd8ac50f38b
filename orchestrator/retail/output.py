"""A retail run's folder: its tables, its summary and its report."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.files.tables import write_table
from orchestrator.reports.output import replacing
from orchestrator.retail.report import build_report
from orchestrator.retail.results import Results, readable

# Far finer than any meter, and short of the digits that are only rounding.
DECIMALS = 9

# Columns of one length, by name.
Columns = Mapping[str, Any]


def write_results(results: Results, folder: Path) -> dict[str, Any]:
    """Returns what summary.json holds."""
    tables: dict[str, Iterable[Columns]] = {
        "hours": [_hours(results)],
        "devices": _devices(results),
        "bills": [_bills(results)],
        "rounds": _rounds(results),
        "curves": _curves(results),
    }
    tables |= {
        f"fleets/{kind}": [{"name": fleet.names, **fleet.values}] for kind, fleet in results.homes.fleets.items()
    }
    for name, parts in tables.items():
        _write(folder / f"{name}.csv", iter(parts))
    build_report(results).write(folder / "report.html")
    summary = results.summary()
    with replacing(folder / "summary.json") as draft:
        draft.write_text(json.dumps(summary, indent=2) + "\n")
    return summary


def _write(path: Path, parts: Iterator[Columns]) -> None:
    first = next(parts)
    rows = (zip(*map(_cells, part.values()), strict=True) for part in chain([first], parts))
    write_table(path, list(first), chain.from_iterable(rows))


def _cells(column: Any) -> Sequence[Any]:
    if not isinstance(column, np.ndarray):
        return column
    return (column.round(DECIMALS) if column.dtype.kind == "f" else column).tolist()


def _hours(results: Results) -> Columns:
    power_kw, kinds = results.table("power_kw"), results.homes.kinds
    return {
        "time": [readable(hour.hour) for hour in results.hours],
        "forecast_price": results.table("window_forecast")[:, 0],
        "supply_price": results.table("supply_price"),
        "price": results.table("price"),
        "base_kw": results.table("base_kw"),
        **{f"{kind}_kw": power_kw[:, kinds == kind].sum(axis=1) for kind in ("battery", "ev", "hvac")},
        "load_kw": results.table("load_kw"),
        "limit_kw": np.full(len(power_kw), results.homes.limit_kw),
        "congested": results.table("is_congested").astype(int),
        "overload_kw": results.table("overload_kw"),
        "load_without_market_kw": results.unmanaged.load_kw,
        "price_without_market": results.unmanaged.price,
        "outdoor_f": results.homes.surroundings.outdoor_f(results.table("hour")),
    }


def _devices(results: Results) -> Iterator[Columns]:
    homes = results.homes
    names, kinds = homes.names, homes.kinds
    not_storage, not_hvac = np.full(len(homes.hvacs.names), np.nan), np.full(len(homes.storage.names), np.nan)
    for hour, unmanaged_kw in zip(results.hours, results.unmanaged.power_kw, strict=True):
        yield {
            "time": [readable(hour.hour)] * len(names),
            "name": names,
            "kind": kinds,
            **{name: getattr(hour, name) for name in ("slope", "intercept", "bid_track", "bid_made_kw", "power_kw")},
            "cost": hour.cost,
            "available": np.append(homes.storage.available(np.array([hour.hour])), not_storage),
            "stored_kwh": np.append(hour.stored_kwh, not_storage),
            "unmet_driving_kwh": np.append(hour.unmet_kwh, not_storage),
            "indoor_f": np.append(not_hvac, hour.indoor_f),
            "thermostat_f": np.append(not_hvac, hour.thermostat_f),
            "power_without_market_kw": unmanaged_kw,
        }


def _bills(results: Results) -> Columns:
    homes = results.homes
    return {"name": [*homes.names, "base load"], "kind": [*homes.kinds.tolist(), "base"], **results.bills._asdict()}


def _rounds(results: Results) -> Iterator[Columns]:
    for hour in results.hours:
        ahead = range(len(hour.window_price))
        yield {
            "round_time": [readable(hour.hour)] * len(ahead),
            "time": [readable(hour.hour + lead) for lead in ahead],
            "hours_ahead": ahead,
            "forecast_price": hour.window_forecast,
            "price": hour.window_price,
            "load_kw": hour.window_load_kw,
        }


def _curves(results: Results) -> Iterator[Columns]:
    """Points inside a flat stretch are left out."""
    for hour in results.hours:
        moves = np.diff(hour.curve_kw.round(DECIMALS - 3)) != 0
        kept = np.append(True, moves) | np.append(moves, True)
        yield {
            "time": [readable(hour.hour)] * int(kept.sum()),
            "price": hour.curve_prices[kept],
            "demand_kw": hour.curve_kw[kept],
        }
