"""A .dat file's tables about generators. Older versions of AMES had other columns; a row's width tells which."""

import re
from typing import Any

import numpy as np

from orchestrator.cases.ercot.dat_file import DatFile, Row
from orchestrator.cases.ercot.parameters import Genco
from orchestrator.errors import UserError
from orchestrator.files.settings import validate

GEN_DATA = (
    "name id bus sunk_cost a b c segments min_mw max_mw money",
    "name id bus sunk_cost b c min_mw max_mw segments money",
    "name id bus sunk_cost b c min_mw max_mw money",
)
GEN_COST = "name cold_start_hours cold_start_cost hot_start_cost shutdown_cost"
# For files whose GenData has no `a`.
OLD_GEN_COST = (
    "name a cold_start_hours cold_start_cost hot_start_cost shutdown_cost",
    "name a cold_start_cost hot_start_cost shutdown_cost",
)
SCUC_INPUT = (
    "name initial_mw initial_hours min_up_hours min_down_hours "
    "ramp_up_mw_per_hour ramp_down_mw_per_hour startup_mw shutdown_mw"
)
LEARNING = "name propensity cooling recency experimentation m1 m2 m3 lerner_low lerner_high lerner_c slope reward"
MAX_MARKUPS = 100


def read_generators(file: DatFile, buses: int, notes: list[str]) -> dict[str, dict[str, Any]]:
    """Each generator's settings, by name."""
    found: dict[str, dict[str, Any]] = {}
    names: dict[str, str] = {}
    for row in file.take_table("GenData"):
        columns = row.layout("GenData", *GEN_DATA)
        if name_key(row.cells[0]) in names:
            raise row.fault(f"{row.cells[0][:60]} is there twice; give each generator its own name")
        names[name_key(row.cells[0])] = row.cells[0]
        _update(found.setdefault(row.cells[0], {}), row, columns, bus=row.whole(2, "bus", 1, buses))
    if not found:
        raise UserError(f"{file.path}: has no generators; list them between #GenDataStart and #GenDataEnd.")

    def rows_of(table: str) -> list[tuple[Row, dict[str, Any]]]:
        rows: dict[str, Row] = {}
        for row in file.take_table(table):
            if (key := name_key(row.cells[0])) not in names:
                raise row.fault(f"{row.cells[0][:60]} is not in GenData; add it there, or remove this row")
            if rows.setdefault(key, row) is not row:
                raise row.fault(f"{row.cells[0][:60]} is in {table} twice; keep one row")
        return [(row, found[names[key]]) for key, row in rows.items()]

    for row, genco in rows_of("GenCost"):
        _update(genco, row, row.layout("GenCost", *((GEN_COST,) if "a" in genco else OLD_GEN_COST)))
    for row, genco in rows_of("ScucInputData"):
        columns = row.layout("ScucInputData", SCUC_INPUT, f"{SCUC_INPUT} schedule schedule2")
        _update(genco, row, columns)
        if "schedule" in columns:
            notes.append(f"{file.path}: the two schedule columns of ScucInputData are not used.")
    for row, genco in rows_of("GenFuelType"):
        genco["fuel"] = " ".join(row.cells[1:]).lower()
    for row, genco in rows_of("GenLearningData"):
        genco["markups"] = _markups(row)
        if len(genco["markups"]) > 1:
            notes.append(f"{file.path}: generators learn by gridarena's rule, from M1 and RI_MAX_Lower alone.")
    return found


def name_key(name: str) -> str:
    """Real files write GenCo01 in one table and GenCo1 in another."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", name.lower())


def _update(genco: dict[str, Any], row: Row, columns: list[str], **more: int) -> None:
    genco |= {name: row.number(at, name) for at, name in enumerate(columns) if name in Genco.model_fields} | more
    validate(Genco, genco, row.place)


def _markups(row: Row) -> list[float]:
    """M1 offers, whose Lerner indices rise evenly from 0."""
    columns = row.layout("GenLearningData", LEARNING)
    count = row.whole(columns.index("m1"), "M1", 1, MAX_MARKUPS)
    if count == 1 and any(row.number(columns.index(name), name.upper()) > 1 for name in ("m2", "m3")):
        raise row.fault("M2 and M3 vary an offer's slope and size, which is not modelled; set them to 1, or raise M1")
    most = row.number(columns.index("lerner_low"), "RI_MAX_Lower")
    if not 0 <= most <= 0.99:
        raise row.fault(f"RI_MAX_Lower: is {most:g}; give 0 to 0.99")
    lerner = np.linspace(0, most, count)
    return (lerner / (1 - lerner)).round(6).tolist()
