"""On, start and stop, with minimum up and down times counted in minutes."""

from dataclasses import dataclass

import numpy as np

from clearing_service.formulation.algebra import Linear, Variables
from clearing_service.formulation.program import Program
from clearing_service.problem import Flags, Floats
from clearing_service.request.market import Market


@dataclass(frozen=True)
class Commitment:
    on: Variables
    start: Variables
    stop: Variables
    may_be_on: Flags
    may_be_off: Flags


def add_commitment(program: Program, market: Market) -> Commitment:
    units = market.generators
    least, most = _status_bounds(market)
    least_before = np.hstack([units.initial_on, least[:, :-1]])
    most_before = np.hstack([units.initial_on, most[:, :-1]])
    on = program.variables("on", most, least, integer=True)
    start = program.variables("start", most * (1 - least_before), least * (1 - most_before))
    stop = program.variables("stop", most_before * (1 - least), least_before * (1 - most))

    program.equal("switch", start - stop - on + on.previous(units.initial_on), 0)
    if (most > least).any():
        program.at_most("minimum_up", _recent(market, start, units.min_up_minutes) - on, 0)
        program.at_most("minimum_down", _recent(market, stop, units.min_down_minutes) + on, 1)
    program.pay("generators", on * (units.no_load_cost * market.hours))
    program.pay("generators", start * units.startup_cost + stop * units.shutdown_cost)
    return Commitment(on, start, stop, most > 0, least < 1)


def _status_bounds(market: Market) -> tuple[Floats, Floats]:
    units = market.generators
    elapsed_minutes = np.cumsum(market.minutes) - market.minutes
    owed_minutes = np.where(units.initial_on, units.min_up_minutes, units.min_down_minutes)
    held = units.initial_minutes + elapsed_minutes < owed_minutes
    held &= np.cumsum(units.outage, axis=1) == 0
    least = np.where(units.is_fixed, units.commitment, np.where(held, units.initial_on, 0))
    most = np.where(units.is_fixed, units.commitment, np.where(held, units.initial_on, 1))
    return least * ~units.outage, most * ~units.outage


def _recent(market: Market, switches: Variables, minimum_minutes: Floats) -> Linear:
    """The sum of the switches that still bind each interval: its own, and those within the minimum."""
    units = market.generators
    now = np.arange(len(market.minutes))
    elapsed_minutes = np.cumsum(market.minutes) - market.minutes
    outages = np.cumsum(units.outage, axis=1)
    total: Linear = switches
    for lag in now[1:]:
        then = np.maximum(now - lag, 0)
        binds = (now >= lag) & (elapsed_minutes - elapsed_minutes[then] < minimum_minutes)
        # An outage in between wipes the clock.
        binds &= ~units.is_fixed & (outages == (outages - units.outage)[:, then])
        if not binds.any():
            break
        total += Variables(np.where(binds, switches.index[:, then], -1), switches.constant[:, then] * binds)
    return total
