"""A case folder's case.toml."""

import math
from datetime import date
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator, Field, field_validator

from orchestrator.clock import DAY_MINUTES, STAMP_MINUTES, format_stamp, parse_duration, parse_stamp
from orchestrator.files.dates import DateOrder
from orchestrator.files.settings import FormatVersion, Settings, to_message
from orchestrator.model.case import ENERGY_ONLY
from protos.v1.clearing_pb2 import Rules

CORRECTION_MINUTES = 180
MAX_CORRECTION_MINUTES = DAY_MINUTES


class FolderSettings(Settings):
    format_version: FormatVersion = 1
    # The folder's name, unless given.
    name: str | None = Field(None, min_length=1, max_length=100)
    design: str = "TS"
    # The first time of actual.csv, unless given.
    start: str | None = None
    horizon: str | None = None
    time_zone: str | None = None
    date_order: DateOrder | None = None
    repeats: bool = False
    correction_minutes: int = Field(CORRECTION_MINUTES, ge=0, le=MAX_CORRECTION_MINUTES)
    # Draws the revisions that forecast_error.csv asks for.
    revision_seed: int = Field(0, ge=0)
    reserves: bool = False
    # One per unit on 100 MVA, in the unit of the lines' reactances.
    base_impedance: float = Field(1, gt=0, le=1e9)
    # Where batteries go that are added for participants, and the size of those that give none.
    battery_buses: list[Annotated[str, BeforeValidator(str)]] = []
    battery_mw: float | None = Field(None, ge=0.001, le=1e6)
    battery_mwh: float | None = Field(None, ge=0.001, le=1e6)
    knows_initial_output: bool = True
    # As Case.netted.
    netted: dict[str, dict[str, float]] | None = None
    # Fields of the clearing service's Rules.
    rules: dict[str, Any] = {}

    @field_validator("start", mode="before")
    @classmethod
    def _stamp(cls, value: Any) -> str:
        minute = parse_stamp(value.isoformat() if isinstance(value, date) else str(value))
        if minute % STAMP_MINUTES:
            raise ValueError(f"{value} is not on a 5-minute mark; round it")
        return format_stamp(minute)

    @field_validator("horizon")
    @classmethod
    def _duration(cls, value: str) -> str:
        parse_duration(value)
        return value

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        zones = {zone.lower(): zone for zone in available_timezones()}
        if name.lower() not in zones:
            raise ValueError(f"{name[:60]!r} is not a time zone; give a name like America/Chicago or UTC")
        return zones[name.lower()]

    @field_validator("rules")
    @classmethod
    def _known_rules(cls, rules: dict[str, Any]) -> dict[str, Any]:
        for field, value in to_message(rules, Rules()).ListFields():
            if isinstance(value, float) and not 0 <= value < math.inf:
                raise ValueError(f"{field.name} is {value:g}; give 0 or more")
        return rules

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.time_zone) if self.time_zone else None

    @property
    def market_rules(self) -> Rules:
        return to_message(self.rules if self.reserves else ENERGY_ONLY | self.rules, Rules())
