"""Everything that decides a run."""

import shlex
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator, model_validator

from orchestrator.clock import DAY_MINUTES, STAMP_MINUTES, format_stamp, parse_duration, parse_stamp
from orchestrator.errors import UserError
from orchestrator.files.settings import MAX_SETTINGS_MB, FormatVersion, Settings, read_toml, to_message, validate
from orchestrator.files.text import read_text
from orchestrator.keywords import has_keywords, parse_keywords
from protos.v1.battery_pb2 import BatterySpec

MAX_HORIZON_DAYS = 366
# The weather and failures look weeks back, and markets look days ahead.
EARLIEST_START, LATEST_START = "000201010000", "999712312355"


class Participant(Settings):
    folder: Path
    # The folder's name, unless given.
    name: str | None = Field(None, min_length=1, max_length=100)
    # Moves its battery.
    bus: str | None = None
    # The next free battery, unless given.
    rid: str | None = None
    # Overrides the folder's own participant.toml.
    command: tuple[str, ...] = ()
    image: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_flag(cls, value: Any) -> Any:
        """DIR or DIR@BUS."""
        if not isinstance(value, str):
            return value
        folder, _, bus = value.rpartition("@")
        return {"folder": folder, "bus": bus} if folder and not Path(value).exists() else {"folder": value}

    _split = field_validator("command", mode="before")(lambda value: split_command(value))


class SandboxLimits(Settings):
    cpus: float = Field(1.0, gt=0, le=1024)
    memory_mb: int = Field(2048, ge=16, le=2**20)
    disk_mb: int = Field(1024, ge=1, le=2**16)
    processes: int = Field(256, ge=1, le=2**16)
    log_kb: int = Field(16, ge=1, le=1024)
    # Multiplies the design's time limits, as for a slow machine or a debugger.
    time_factor: float = Field(1.0, gt=0, le=100)


class Services(Settings):
    """HOST:PORT each. The run starts its own where there is none."""

    clearing: str | None = None
    battery: str | None = None


class Scenario(Settings):
    format_version: FormatVersion = 1
    case: str = "wecc"
    case_options: dict[str, Any] = {}
    # These two default to the case's own.
    design: str | None = None
    start: str | None = None
    horizon: str = "25m"
    seed: int = Field(0, ge=0, lt=2**63)
    participants: list[Participant] = []
    solver: str = "highs"
    gap: float = Field(0.001, ge=0, le=1)
    solver_time_limit_s: float = Field(600, ge=0.001, le=86_400)
    # Fields of the battery service's BatterySpec.
    battery: dict[str, Any] = {}
    virtual_limit_mw: float = Field(500, ge=0, le=1e6)
    # How much of the past the participants' files hold. Unless given: 720 hours of the market's
    # history, and the whole ledger.
    history_hours: int | None = Field(None, ge=1, le=24 * MAX_HORIZON_DAYS)
    limits: SandboxLimits = SandboxLimits()
    # Options by name; see orchestrator.simulation.extension.
    extensions: dict[str, dict[str, Any]] = {}
    # Where it runs. These change no result, and may differ when a run is resumed.
    sandbox: str = "process"
    launcher: dict[str, Any] = {}
    services: Services = Services()

    @field_validator("start", mode="before")
    @classmethod
    def _stamp(cls, value: Any) -> str | None:
        if value is None:
            return None
        minute = parse_stamp(value.isoformat() if isinstance(value, date) else str(value))
        if minute % STAMP_MINUTES:
            raise ValueError(f"{value} is not on a 5-minute mark; round it")
        if not EARLIEST_START <= format_stamp(minute) <= LATEST_START:
            raise ValueError("choose a year from 2 to 9997")
        return format_stamp(minute)

    @field_validator("horizon", mode="before")
    @classmethod
    def _duration(cls, value: Any) -> str:
        if parse_duration(str(value)) > MAX_HORIZON_DAYS * DAY_MINUTES:
            raise ValueError(f"choose at most {MAX_HORIZON_DAYS}d")
        return str(value)

    @field_validator("battery")
    @classmethod
    def _known_battery_settings(cls, settings: dict[str, Any]) -> dict[str, Any]:
        to_message(settings, BatterySpec())
        return settings

    _lower = field_validator("sandbox", "solver")(lambda value: value.strip().lower())


PLACEMENT_KEYS = frozenset({"sandbox", "launcher", "services"})


def split_command(command: Any) -> Any:
    return shlex.split(command) if isinstance(command, str) else command


def load_scenario(path: Path | None, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """The file is TOML, or the guide's keywords. Its paths are relative to it; other paths, to the current folder."""
    values: dict[str, Any] = {}
    if path and _is_keyword_file(path):
        return _from_keywords(path, overrides or {})
    if path:
        written = validate(Scenario, read_toml(path), path)
        values = with_absolute_paths(written, path.parent).model_dump(exclude_unset=True)
    return with_absolute_paths(validate(Scenario, merged(values, overrides or {}), "Command line"), Path())


def _is_keyword_file(path: Path) -> bool:
    text = read_text(path, MAX_SETTINGS_MB)
    if has_keywords(text):
        return True
    # A lone `horizon = 60` is the guide's too, as is an empty file.
    try:
        return path.suffix.lower() != ".toml" and bool(parse_keywords(text))
    except UserError:
        return path.suffix.lower() == ".txt"


def _from_keywords(path: Path, overrides: Mapping[str, Any]) -> Scenario:
    """`str_bus` places every participant that names no bus of its own."""
    from orchestrator.cases.catalogue import load_case

    keywords = parse_keywords(read_text(path, MAX_SETTINGS_MB), path)
    scenario = load_scenario(None, merged(keywords.settings(), overrides))
    if not scenario.participants:
        return scenario
    buses = load_case(scenario.case, scenario.seed, scenario.case_options).system.buses
    bus = keywords.bus_among(buses, scenario.seed, path)
    placed = [entry.model_copy(update={"bus": entry.bus or bus}) for entry in scenario.participants]
    return scenario.model_copy(update={"participants": placed})


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; anything else is replaced."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def with_absolute_paths(scenario: Scenario, base: Path) -> Scenario:
    """A text setting of a case or extension counts as a path if such a file exists."""

    def if_file(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: if_file(item) for key, item in value.items()}
        if isinstance(value, list):
            return [if_file(item) for item in value]
        is_path = isinstance(value, str) and 0 < len(value) < 255 and "\0" not in value and (base / value).is_file()
        return str((base / value).resolve()) if is_path else value

    changes = {name: if_file(getattr(scenario, name)) for name in ("case", "design", "case_options", "extensions")}
    if scenario.case not in ("wecc", "ercot8") and (base / scenario.case).is_dir():
        changes["case"] = str((base / scenario.case).resolve())
    changes["participants"] = [
        entry.model_copy(update={"folder": (base / entry.folder.expanduser()).resolve()})
        for entry in scenario.participants
    ]
    return scenario.model_copy(update={key: changes[key] for key in changes.keys() & scenario.model_fields_set})
