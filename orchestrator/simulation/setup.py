"""A scenario, resolved: its case, design, dates, and who has which battery."""

from collections import Counter
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from orchestrator.cases.case import Case
from orchestrator.cases.catalogue import load_case
from orchestrator.clock import parse_duration, parse_stamp
from orchestrator.designs.design import Design, load_design
from orchestrator.designs.timeline import Market, build_timeline
from orchestrator.errors import UserError
from orchestrator.files.settings import to_message
from orchestrator.scenario import Participant, Scenario
from orchestrator.simulation.extension import attach_extensions
from protos.v1.clearing_pb2 import Rules


class Resource(NamedTuple):
    id: str
    # generator, renewable, demand, fixed_load or battery.
    kind: str
    bus: str
    fuel: str


@dataclass(frozen=True)
class Seat:
    name: str
    pid: str
    # Its place among the case's batteries.
    battery: int
    participant: Participant


@dataclass(frozen=True)
class Setup:
    scenario: Scenario
    case: Case
    design: Design
    seats: list[Seat]
    start: int
    end: int

    @cached_property
    def timeline(self) -> list[Market]:
        return build_timeline(self.design, self.start, self.end)

    @cached_property
    def rules(self) -> Rules:
        """The case's, then the design's over them."""
        rules = Rules()
        rules.CopyFrom(self.case.system.rules)
        for name in self.design.rules:
            rules.ClearField(name)  # type: ignore[arg-type]
        rules.MergeFrom(to_message(self.design.rules, Rules()))
        return rules

    @property
    def tracks_state_of_charge(self) -> bool:
        return self.rules.storage_state_of_charge or not self.rules.HasField("storage_state_of_charge")

    @cached_property
    def resources(self) -> list[Resource]:
        """In the order of a market's awards."""
        system = self.case.system
        return [
            *(Resource(unit.id, "generator", unit.bus, unit.fuel) for unit in system.generators),
            *(Resource(unit.id, "renewable", unit.bus, unit.fuel) for unit in system.renewables),
            *(Resource(load.id, "demand", load.bus, "") for load in system.demands),
            *(Resource(load.id, "fixed_load", load.bus, "") for load in system.fixed_loads),
            *(Resource(site.rid, "battery", site.bus, "") for site in self.case.batteries),
        ]

    @property
    def battery_rows(self) -> range:
        return range(len(self.resources) - len(self.case.batteries), len(self.resources))


def set_up(scenario: Scenario, design: Design | None = None) -> Setup:
    """A resumed run passes the design that it stored, in case the file has changed since."""
    case = load_case(scenario.case, scenario.seed, scenario.case_options, len(scenario.participants))
    given = scenario.model_fields_set
    scenario = scenario.model_copy(
        update={
            "design": scenario.design or case.default_design,
            "start": scenario.start or case.default_start,
            "horizon": scenario.horizon if "horizon" in given else case.default_horizon or scenario.horizon,
        }
    )
    attach_extensions(case, scenario)
    start = parse_stamp(str(scenario.start))
    design = design or _find_design(str(scenario.design), case)
    end = start + parse_duration(scenario.horizon)
    case.require_data(start, end)
    return Setup(scenario, case, design, _seat(scenario.participants, case), start, end)


def _find_design(name: str, case: Case) -> Design:
    return case.own_design if case.own_design and name.lower() == case.own_design.name.lower() else load_design(name)


def _seat(participants: list[Participant], case: Case) -> list[Seat]:
    """Also moves the batteries of those who name a bus."""
    if len(participants) > len(case.batteries):
        raise UserError(
            f"participants: there are {len(participants)}, but {case.name} has {len(case.batteries)} batteries; "
            "enter fewer."
        )
    free = {site.rid: row for row, site in enumerate(case.batteries)}
    chosen = {}
    for number, entry in enumerate(participants, 1):
        if entry.rid is not None:
            if entry.rid not in free:
                raise UserError(f"participants[{number}].rid: {entry.rid!r} is not free; use {', '.join(free)}.")
            chosen[number] = free.pop(entry.rid)
    spare, names, seats = iter(free.values()), Counter[str](), []
    for number, entry in enumerate(participants, 1):
        battery = chosen[number] if number in chosen else next(spare)
        if entry.bus is not None:
            bus = find_bus(entry.bus, case, f"participants[{number}].bus")
            case.batteries[battery] = replace(case.batteries[battery], bus=bus)
        name = entry.name or entry.folder.name
        names[name] += 1
        seats.append(Seat(name if names[name] == 1 else f"{name}-{names[name]}", f"p{number:05}", battery, entry))
    return seats


def find_bus(name: str, case: Case, place: str) -> str:
    """In any letter case. `place` is the setting that names it."""
    buses = {bus.lower(): bus for bus in case.system.buses}
    if name in case.system.buses:
        return name
    if name.lower() in buses:
        return buses[name.lower()]
    near = [buses[bus] for bus in get_close_matches(name.lower(), buses) or list(buses)[:40]]
    raise UserError(f"{place}: {case.name} has no bus {name!r}; try {', '.join(near)}.")
