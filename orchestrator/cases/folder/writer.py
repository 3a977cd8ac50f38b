"""Writing any case as a folder."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from google.protobuf import json_format

from orchestrator.cases.folder.columns import COLUMNS, REQUIRED_TABLES, TEST_SYSTEM_FILE
from orchestrator.cases.folder.rows import Row, case_rows
from orchestrator.cases.folder.sampling import Sample, sample_case
from orchestrator.clock import STAMP_MINUTES, format_stamp, format_time
from orchestrator.errors import UserError
from orchestrator.files.tables import write_table
from orchestrator.model.case import ENERGY_ONLY, Case

DESIGN_FILE = "design.toml"
# Stamps to a row, the longest first.
STEPS = (12, 6, 3, 1)


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UserError(f"{folder}: is in use; choose a new or empty folder for --out.")


def write_case(case: Case, folder: Path, start: int, end: int) -> None:
    """With series enough to run from `start` to `end`."""
    case.require_data(start, end)
    sample = sample_case(case, start, end)
    for name, rows in case_rows(case, sample).items():
        _write_rows(folder / f"{name}.csv", name, rows)
    _write_series(folder, sample)
    _write_settings(case, folder, sample, start)


def _write_rows(path: Path, name: str, rows: Sequence[Row]) -> None:
    """Optional columns and tables that would be empty are left out."""
    required, optional = ([spec.partition("|")[0] for spec in specs] for specs in COLUMNS[name])
    header = required + [column for column in optional if any(row.get(column) not in (None, "") for row in rows)]
    if rows or name in (*REQUIRED_TABLES, "batteries"):
        write_table(path, header, ([_tidy(row.get(column)) for column in header] for row in rows))


def _write_series(folder: Path, sample: Sample) -> None:
    if not sample.columns:
        return
    actual, forecast = np.stack(list(sample.columns.values()), axis=2)
    errors = {name: mw for name, mw in sample.errors.items() if mw.any()}
    tables = [("actual", [*sample.columns], actual)]
    if errors or not np.array_equal(actual, forecast):
        tables.append(("forecast", [*sample.columns], forecast))
    if errors:
        tables.append(("forecast_error", [*errors], np.stack(list(errors.values()), axis=1)))
    for name, columns, mw in tables:
        step = next(each for each in STEPS if np.array_equal(mw[::each].repeat(each, axis=0), mw))
        times = (format_time(int(sample.stamps[0]) + STAMP_MINUTES * row) for row in range(0, len(mw), step))
        rows = ([time, *values.tolist()] for time, values in zip(times, mw[::step], strict=True))
        write_table(folder / f"{name}.csv", ["time", *columns], rows)


def _write_settings(case: Case, folder: Path, sample: Sample, start: int) -> None:
    rules = json_format.MessageToDict(case.system.rules, preserving_proto_field_name=True)
    rules.pop("reserve_requirements", None)
    has_reserves = any(rules.get(name) != value for name, value in ENERGY_ONLY.items())
    has_design_file = case.own_design is not None or Path(case.default_design).is_file()
    settings = {
        "format_version": 1,
        "name": case.name,
        "design": DESIGN_FILE if has_design_file else case.default_design,
        "start": format_stamp(start),
        **({"horizon": case.default_horizon} if case.default_horizon else {}),
        "repeats": sample.repeats,
        **({"correction_minutes": sample.correction_minutes} if (folder / "forecast.csv").exists() else {}),
        **({} if sample.revision_seed is None else {"revision_seed": sample.revision_seed}),
        **({"base_impedance": case.ac.base_impedance} if case.ac else {}),
        **{name: value for name in ("battery_buses", "battery_mw", "battery_mwh") if (value := getattr(case, name))},
        **({} if case.knows_initial_output else {"knows_initial_output": False}),
        **({} if case.netted is None else {"netted": case.netted}),
        "reserves": has_reserves,
        "rules": {name: value for name, value in rules.items() if has_reserves or name not in ENERGY_ONLY},
    }
    (folder / "case.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
    if case.test_system:
        (folder / TEST_SYSTEM_FILE).write_text(tomli_w.dumps(case.test_system), encoding="utf-8")
    if case.own_design:
        (folder / DESIGN_FILE).write_text(
            tomli_w.dumps(case.own_design.model_dump(exclude_none=True)), encoding="utf-8"
        )
    elif has_design_file:
        shutil.copyfile(case.default_design, folder / DESIGN_FILE)


def _tidy(value: Any) -> Any:
    """7.128, not 7.128000000000001."""
    if isinstance(value, bool):
        return str(value).lower()
    return float(f"{value:.14g}") if isinstance(value, float) else value
