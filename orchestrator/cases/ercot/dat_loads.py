"""A .dat file's fixed loads, wind and sun, and price-sensitive bids."""

from typing import Any

import numpy as np

from orchestrator.cases.ercot.assembly import FixedLoad
from orchestrator.cases.ercot.dat_file import DatFile, Row
from orchestrator.cases.ercot.dat_generators import name_key
from orchestrator.cases.ercot.parameters import HOURS, PriceSensitiveBid
from orchestrator.files.settings import validate

# In the older layout, the two coefficients were called c and d.
BID_LAYOUTS = ("name id bus hour d e f max_mw segments", "name id bus hour e f max_mw")


def read_fixed_loads(file: DatFile, buses: int) -> list[FixedLoad]:
    loads = []
    for table, suffix, sign in (("LSEDataFixedDemand", "", 1), ("NDGData", ".ndg", -1)):
        for rows, bus in _by_name(file.take_table(table), buses):
            mw = [row.number(at, f"value {at + 1}") for row in rows for at in range(3, len(row.cells))]
            if len(mw) != HOURS:
                raise rows[-1].fault(
                    f"{rows[0].cells[0][:60]} has {len(mw)} hours in {table}; give three rows of eight"
                )
            loads.append(FixedLoad(rows[0].cells[0] + suffix, bus, sign * np.array(mw)))
    return loads


def read_bids(rows: list[Row], buses: int) -> dict[str, dict[str, Any]]:
    """An hour without a row has no bid."""
    bids = {}
    for own, bus in _by_name(rows, buses):
        by_hour: dict[int, PriceSensitiveBid] = {}
        for row in own:
            columns = row.layout("LSEDataPriceSensitiveDemand", *BID_LAYOUTS)
            hour = row.whole(3, "hour", 0, HOURS - 1)
            if hour in by_hour:
                raise row.fault(f"{row.cells[0][:60]} has hour {hour} twice; keep one row")
            values = {
                name: row.number(at, name) for at, name in enumerate(columns) if name in PriceSensitiveBid.model_fields
            }
            by_hour[hour] = validate(PriceSensitiveBid, values, row.place)
        nothing = next(iter(by_hour.values())).model_copy(update={"max_mw": [0] * HOURS})
        bids[f"{own[0].cells[0]}.bid"] = {"bus": bus} | {
            name: [getattr(by_hour.get(hour, nothing), name)[0] for hour in range(HOURS)]
            for name in ("max_mw", "e", "f", "segments")
        }
    return bids


def _by_name(rows: list[Row], buses: int) -> list[tuple[list[Row], int]]:
    groups: dict[str, tuple[list[Row], int]] = {}
    for row in rows:
        if len(row.cells) < 4:
            raise row.fault("is too short; write a name, an id, a bus and then the figures")
        bus = row.whole(2, "bus", 1, buses)
        own, first_bus = groups.setdefault(name_key(row.cells[0]), ([], bus))
        if bus != first_bus:
            raise row.fault(
                f"{row.cells[0][:60]} is at bus {first_bus} in an earlier row; give one bus, or another name"
            )
        own.append(row)
    return list(groups.values())
