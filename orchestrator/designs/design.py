"""A design: which markets clear when, over which intervals."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from orchestrator.clock import DAY_MINUTES, STAMP_MINUTES
from orchestrator.errors import UserError
from orchestrator.files.settings import FormatVersion, Settings, read_toml, to_message, validate
from protos.v1.clearing_pb2 import Rules

BUILT_IN = Path(__file__).parent

Kind = Literal["PHYS", "FWD", "ADVS"]
Minutes = Annotated[int, Field(ge=0, le=7 * DAY_MINUTES, multiple_of=STAMP_MINUTES)]
Length = Annotated[Minutes, Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=1000)]


class MarketSpec(Settings):
    # The market_type that participants see. Variants of one type differ by their letter.
    name: str = Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,19}$")
    letter: str = Field("", pattern=r"^[a-z]?$")
    # Its first interval starts at these minutes past midnight, and again every period.
    start_minutes: list[Minutes] = Field([0], min_length=1)
    period_minutes: Length
    # How long before its first interval it is called and cleared.
    lead_minutes: Minutes
    # Runs of (count, minutes) and (count, kind).
    durations: list[tuple[Count, Length]] = Field(min_length=1)
    kinds: list[tuple[Count, Kind]] = Field(min_length=1)
    time_limit_s: float = Field(gt=0, le=86_400)
    commits_units: bool = False

    @cached_property
    def interval_minutes(self) -> tuple[int, ...]:
        return tuple(minutes for count, minutes in self.durations for _ in range(count))

    @cached_property
    def interval_kinds(self) -> tuple[Kind, ...]:
        return tuple(kind for count, kind in self.kinds for _ in range(count))

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        durations, kinds = len(self.interval_minutes), len(self.interval_kinds)
        if durations != kinds:
            raise ValueError(f"durations lists {durations} intervals but kinds lists {kinds}; make them equal")
        return self


class Design(Settings):
    format_version: FormatVersion = 1
    name: str
    markets: list[MarketSpec] = Field(min_length=1)
    # Fields of the clearing service's Rules.
    rules: dict[str, Any] = {}

    @field_validator("rules")
    @classmethod
    def _known_rules(cls, rules: dict[str, Any]) -> dict[str, Any]:
        to_message(rules, Rules())
        return rules

    @property
    def market_types(self) -> list[str]:
        return list(dict.fromkeys(market.name for market in self.markets))


def load_design(name: str) -> Design:
    """A built-in design by name, or a TOML file."""
    built_in = {path.stem.upper(): path for path in sorted(BUILT_IN.glob("*.toml"))}
    path = built_in.get(name.upper(), Path(name))
    if not path.is_file():
        raise UserError(f"design: {name!r} is neither a file nor built in; use {', '.join(built_in)} or a TOML file.")
    return validate(Design, read_toml(path), path)
