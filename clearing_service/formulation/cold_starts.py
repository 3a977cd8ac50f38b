"""A start after a long rest costs more."""

import numpy as np

from clearing_service.formulation.algebra import Linear, Variables
from clearing_service.formulation.commitment import Commitment
from clearing_service.formulation.program import Program
from clearing_service.request.market import Market


def add_cold_starts(program: Program, market: Market, status: Commitment) -> None:
    """Every start pays the hot cost. One with no recent stop before it pays the difference too."""
    units = market.generators
    extra_cost = units.cold_startup_cost - units.startup_cost
    if not extra_cost.any():
        return
    elapsed_minutes = np.cumsum(market.minutes) - market.minutes
    still_hot = (units.initial_on == 0) & (units.initial_minutes + elapsed_minutes < units.cold_start_minutes)
    may_start = (status.start.index >= 0) | (status.start.constant > 0)
    may_be_cold = (extra_cost > 0) & may_start & ~still_hot
    cold = program.variables("cold_start", may_be_cold)
    program.at_least("cold_start", cold - status.start + _recent_stops(market, status.stop), 0, may_be_cold)
    program.pay("generators", cold * extra_cost)


def _recent_stops(market: Market, stop: Variables) -> Linear:
    now = np.arange(len(market.minutes))
    elapsed_minutes = np.cumsum(market.minutes) - market.minutes
    total = Linear.of(np.zeros(stop.shape))
    for lag in now[1:]:
        then = np.maximum(now - lag, 0)
        is_recent = (now >= lag) & (elapsed_minutes - elapsed_minutes[then] < market.generators.cold_start_minutes)
        if not is_recent.any():
            break
        total += Variables(np.where(is_recent, stop.index[:, then], -1), stop.constant[:, then] * is_recent)
    return total
