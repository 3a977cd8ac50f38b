"""A CSV file of prices, base load or weather, as hourly values in the retail market's units."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.clock import to_datetime
from orchestrator.errors import UserError
from orchestrator.files.series import Series, read_series
from orchestrator.retail.scenario import SERIES

# In a table of several columns, a series is the one whose name matches.
_NAMES = {
    "prices": r"price|lmp|tariff|/ ?[km]wh",
    "base_load": r"load|demand",
    "weather": r"temp|outdoor|weather|dry ?bulb",
}
_USUAL_NAMES = {"prices": "price", "base_load": "base_load_kw", "weather": "outdoor_f"}
# Other units that a column's name may give, each with its factor and offset.
_UNITS = {
    "prices": {r"mwh": (1e-3, 0), r"\bcents?\b|\bct\b|¢|\bc ?/ ?kwh": (1e-2, 0)},
    "base_load": {r"mw\b": (1e3, 0), r"(\b|load|demand)w\b|\bwatts?\b": (1e-3, 0)},
    "weather": {r"(\b|deg|temp|temperature|outdoor)c\b|celsius": (1.8, 32)},
}
_OTHER_UNIT = {"prices": "$/MWh", "base_load": "MW", "weather": "°C"}


@dataclass(frozen=True)
class HourlyFile:
    path: Path
    # Counted from 1970.
    first_hour: int
    values: Floats

    @property
    def end_hour(self) -> int:
        return self.first_hour + len(self.values)

    def at(self, hours: np.ndarray) -> Floats:
        """Windows look past the file's ends, and find its first or last day again."""
        count, rows = len(self.values), hours - self.first_hour
        day = min(count, 24)
        rows = np.where(rows < 0, rows % day, rows)
        return self.values[np.where(rows < count, rows, count - day + (rows - count) % day)]

    def require(self, hour: int) -> None:
        if not self.first_hour <= hour < self.end_hour:
            first, end, start = (
                to_datetime(60 * at).isoformat(" ", "minutes") for at in (self.first_hour, self.end_hour, hour)
            )
            raise UserError(
                f"{self.path}: runs from {first} to {end}, but the run starts at {start}; "
                "change `start`, or give files that cover it."
            )


def read_hourly_file(path: Path, name: str, max_price: float) -> HourlyFile:
    """`name` is the scenario's setting. Shorter steps are averaged over each hour."""
    series = read_series(path)
    column, quantity = _column(series, name), SERIES[name]
    words = _words(series.table.header[column])
    if name == "base_load" and series.step_minutes != 60 and re.search(r"wh\b", words):
        series.table.fault(None, column, "is energy in steps shorter than an hour; give mean power, in kW")
    words = re.sub(r"wh\b", "w", words) if name == "base_load" else words
    factor, offset = next((change for unit, change in _UNITS[name].items() if re.search(unit, words)), (1, 0))
    written = series.table.numbers(column) * factor + offset
    for row in np.flatnonzero((written < quantity.least) | (written > quantity.most)).tolist():
        fix = f"or, if the column is in {_OTHER_UNIT[name]}, say so in its name"
        series.table.fault(row, column, f"{quantity.fault(float(written[row]))} {fix}")
    if name == "prices" and np.median(written) > max_price:
        reason = (
            f"is mostly above max_price ({max_price:g} $/kWh); raise that, or put $/MWh or cents in the column's name"
        )
        series.table.fault(None, column, reason)
    hours = (series.first_minute + series.step_minutes * np.arange(series.steps)) // 60
    rows = hours - hours[0]
    return HourlyFile(
        path, int(hours[0]), np.bincount(rows, series.values(column) * factor + offset) / np.bincount(rows)
    )


def _column(series: Series, name: str) -> int:
    words = {column: _words(series.table.header[column]) for column in series.columns}
    named = {
        kind: [column for column in words if re.search(pattern, words[column])] for kind, pattern in _NAMES.items()
    }
    exact = [column for column in named[name] if words[column] == _words(_USUAL_NAMES[name])]
    unclaimed = [column for column in words if not any(column in columns for columns in named.values())]
    found = exact or named[name] or unclaimed
    if len(found) != 1:
        reason = "several columns could be" if found else "no column is"
        series.table.fault(None, None, f"{reason} the {name.replace('_', ' ')}; call one {_USUAL_NAMES[name]}")
    return found[0]


def _words(header: str) -> str:
    """LoadMW, load_mw and Load M W all become "load mw"."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_º]", " ", header).replace("℃", " c").casefold().strip()
    return re.sub(r"\b([km])[ -]+(?=wh?\b)", r"\1", words)
