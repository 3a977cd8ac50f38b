"""On, start and stop, with minimum up and down times counted in minutes."""

from dataclasses import dataclass

import numpy as np

from clearing_service.formulation.algebra import Linear, Variables
from clearing_service.formulation.program import ProblemBuilder
from clearing_service.problem import Flags, Floats
from clearing_service.request.market import Market


@dataclass(frozen=True)
class Commitment:
    on: Variables
    start: Variables
    stop: Variables
    may_be_on: Flags
    may_be_off: Flags


def add_commitment(program: ProblemBuilder, market: Market) -> Commitment:
    units = market.generators
    least, most = status_bounds(market)
    least_before = np.hstack([units.initial_on, least[:, :-1]])
    most_before = np.hstack([units.initial_on, most[:, :-1]])
    on = program.variables("on", most, least, integer=True)
    start = program.variables("start", most * (1 - least_before), least * (1 - most_before))
    stop = program.variables("stop", most_before * (1 - least), least_before * (1 - most))

    program.equal("switch", start - stop - on + on.previous(units.initial_on), 0)
    if (most > least).any():
        starts = start + recent(market, start, units.min_up_minutes * ~units.is_fixed, outage_resets=True)
        stops = stop + recent(market, stop, units.min_down_minutes * ~units.is_fixed, outage_resets=True)
        program.at_most("minimum_up", starts - on, 0)
        program.at_most("minimum_down", stops + on, 1)
    program.pay("generators", on * (units.no_load_cost * market.hours))
    program.pay("generators", start * units.startup_cost + stop * units.shutdown_cost)
    return Commitment(on, start, stop, most > 0, least < 1)


def status_bounds(market: Market) -> tuple[Floats, Floats]:
    units = market.generators
    owed_minutes = np.where(units.initial_on, units.min_up_minutes, units.min_down_minutes)
    held = units.initial_minutes + market.elapsed_minutes < owed_minutes
    held &= np.cumsum(units.outage, axis=1) == 0
    # A planned start ends a rest.
    held &= (units.initial_on > 0) | (np.cumsum(units.commitment, axis=1) == 0)
    least = np.where(units.is_fixed, units.commitment, np.where(held, units.initial_on, 0))
    most = np.where(units.is_fixed, units.commitment, np.where(held, units.initial_on, 1))
    least = np.maximum(np.maximum(least, units.commitment), most * units.must_run)
    most = np.maximum(most, least)
    return least * ~units.outage, most * ~units.outage


def recent(market: Market, switches: Variables, minutes: Floats, outage_resets: bool = False) -> Linear:
    """For each interval, the sum of the switches in earlier ones that began less than `minutes` before it."""
    outage = market.generators.outage & outage_resets
    outages, elapsed_minutes, intervals = np.cumsum(outage, axis=1), market.elapsed_minutes, len(market.minutes)
    # Only the switches that can happen are followed, each for as long as it counts.
    unit, then = np.nonzero((switches.index >= 0) | (switches.constant != 0))
    minutes, now, terms = np.broadcast_to(minutes, switches.shape), then, [np.zeros((3, 0), np.intp)]
    while len(unit):
        unit, then, now = np.stack([unit, then, now + 1])[:, now + 1 < intervals]
        counts = elapsed_minutes[now] - elapsed_minutes[then] < minutes[unit, now]
        counts &= outages[unit, now] == outages[unit, then] - outage[unit, then]
        unit, then, now = unit[counts], then[counts], now[counts]
        terms.append(np.stack([unit, then, now]))
    unit, then, now = np.hstack(terms)
    place, column = unit * intervals + now, switches.index[unit, then]
    constant = np.bincount(place, switches.constant[unit, then], switches.constant.size).astype(float)
    is_variable = column >= 0
    return Linear(constant.reshape(switches.shape), place[is_variable], column[is_variable], np.ones(is_variable.sum()))
