"""The [case_options] that every case takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from orchestrator.arrays import Flags, Minutes
from orchestrator.cases.series import Outage, SeriesConditions, mark_outages
from orchestrator.cases.shuffled_errors import shuffle_errors
from orchestrator.cases.topology import bridges
from orchestrator.clock import parse_stamp
from orchestrator.errors import UserError
from orchestrator.files.settings import Settings, validate
from orchestrator.model.case import Case, Conditions, Forecast, LineOutage

Minute = Annotated[int, BeforeValidator(lambda at: parse_stamp(at.isoformat() if isinstance(at, date) else str(at)))]
Id = Annotated[str, BeforeValidator(lambda name: str(name) if isinstance(name, int) else name)]


class GivenOutage(Settings):
    # A generator, a line or a DC line.
    id: Id
    start: Minute
    end: Minute
    # Whether markets know of it ahead.
    planned: bool = False

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("its end is not after its start; fix one of them")
        return self


class CommonOptions(Settings):
    errors: Literal["recorded", "shuffled"] = "recorded"
    # Lines whose loss the market must be able to stand, or "all". These replace the case's own.
    contingencies: Annotated[list[Id] | None, BeforeValidator(lambda ids: [ids] if isinstance(ids, str) else ids)] = (
        None
    )
    # Of limit_mw, for lines that have no emergency limit of their own.
    emergency_limit_share: float | None = Field(None, ge=1, le=10)
    outages: list[GivenOutage] = Field([], max_length=10_000)


def split_options(options: Mapping[str, Any]) -> tuple[CommonOptions, dict[str, Any]]:
    """The common ones, and those that are left for the case itself."""
    common = {key for key in options if key.strip().lower().replace("-", "_") in CommonOptions.model_fields}
    rest = {key: value for key, value in options.items() if key not in common}
    return validate(CommonOptions, {key: options[key] for key in common}, "case_options"), rest


def own_conditions(case: Case) -> Conditions:
    """Without the outages that the options add."""
    return case.conditions.base if isinstance(case.conditions, WithOutages) else case.conditions


def recorded_series(case: Case) -> SeriesConditions | None:
    """The tables behind a case's conditions; None if they are drawn from the seed."""
    conditions = own_conditions(case)
    series = getattr(conditions, "shapes", conditions)
    return series if isinstance(series, SeriesConditions) else None


def apply_options(case: Case, options: CommonOptions, seed: int) -> None:
    system = case.system
    if options.errors == "shuffled" and (series := recorded_series(case)) and not case.has_seeded_errors:
        series.actual = shuffle_errors(series.actual, series.expected, seed)
    if options.contingencies is not None:
        system.contingencies[:] = _contingencies(case, options.contingencies)
    for line in system.lines if options.emergency_limit_share else ():
        if line.HasField("limit_mw") and not line.HasField("emergency_limit_mw"):
            line.emergency_limit_mw = line.limit_mw * (options.emergency_limit_share or 1)
    units = {unit.id.casefold(): row for row, unit in enumerate(system.generators)}
    lines = {line.id.casefold(): line.id for kind in (system.lines, system.dc_lines) for line in kind}
    failures: tuple[list[Outage], list[Outage]] = [], []
    for number, outage in enumerate(options.outages, 1):
        if (name := outage.id.casefold()) in units:
            failures[outage.planned].append(Outage(units[name], outage.start, outage.end))
        elif name in lines:
            case.line_outages.append(LineOutage(lines[name], outage.start, outage.end, outage.planned))
        else:
            raise UserError(
                f"case_options: outages[{number}].id: {case.name} has no generator or line {outage.id[:100]!r}; "
                "`gridarena case export` lists them."
            )
    if any(failures):
        case.conditions = WithOutages(case.conditions, *failures)


def _contingencies(case: Case, names: list[str]) -> list[str]:
    known = {line.id.casefold(): line.id for line in case.system.lines}
    if [name.casefold() for name in names] == ["all"] and "all" not in known:
        splitting = bridges(case.system)
        if splitting:
            case.notes.append(
                f"{case.name}: lines whose loss would split the grid are no contingencies: "
                f"{', '.join(splitting[:8])}{f' and {len(splitting) - 8:,} more' * (len(splitting) > 8)}."
            )
        skipped = set(splitting)
        return [name for name in known.values() if name not in skipped]
    for name in names:
        if name.casefold() not in known:
            raise UserError(
                f"case_options: contingencies: {case.name} has no line {name[:100]!r}; "
                f'give "all", or a list of ids such as {list(known.values())[:2]}.'
            )
    return list(dict.fromkeys(known[name.casefold()] for name in names))


@dataclass(frozen=True)
class WithOutages:
    base: Conditions
    forced: list[Outage]
    planned: list[Outage]

    def forecast(self, stamps: Minutes, lead_minutes: Minutes) -> Forecast:
        return self.base.forecast(stamps, lead_minutes)

    def outages(self, stamps: Minutes, known_at: int) -> Flags:
        out = np.array(self.base.outages(stamps, known_at))
        mark_outages(out, stamps, known_at, self.forced, self.planned)
        return out
