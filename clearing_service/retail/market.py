"""Clearing a retail market: where demand meets a supply that is flat up to the substation's limit."""

import numpy as np

from clearing_service.request.fields import Floats
from clearing_service.retail.demand import Demand
from clearing_service.retail.request import RetailMarket, read_retail_market
from protos.v1.retail_pb2 import ClearRetailRequest, ClearRetailResponse, Thermostat

# Enough to close any range of prices to the last digit.
HALVINGS = 60
# A smaller excess is rounding in the sum of the awards.
ROUNDING_KW = 1e-9


def clear_retail(request: ClearRetailRequest) -> ClearRetailResponse:
    market = read_retail_market(request)
    demand = Demand.of(market.bids)
    price = _clearing_prices(market, demand)
    awards_kw = demand.each_kw(price)
    load_kw = market.base_load_kw + awards_kw.sum(axis=0)
    excess_kw = abs(load_kw) - market.limit_kw
    curves_kw = market.base_load_kw[:, None] + demand.curves_kw(market.curve_prices)

    response = ClearRetailResponse(curve_prices=market.curve_prices.tolist())
    for period, curve_kw in enumerate(curves_kw.tolist()):
        response.periods.add(
            price=price[period],
            load_kw=load_kw[period],
            is_congested=bool(price[period] != market.supply_price[period]),
            overload_kw=excess_kw[period] if excess_kw[period] > ROUNDING_KW * max(market.limit_kw, 1) else 0,
            demand_kw=curve_kw,
        )
    for bid, power_kw in zip(request.bids, awards_kw, strict=True):
        settings_f = _thermostat_f(bid.thermostat, power_kw).tolist() if bid.HasField("thermostat") else []
        response.awards.add(id=bid.id, power_kw=power_kw.tolist(), thermostat_f=settings_f)
    return response


def _clearing_prices(market: RetailMarket, demand: Demand) -> Floats:
    """The supply price, moved just as far as holds the load to the limit, or else as far as is allowed."""
    price = market.supply_price.copy()
    free_kw = market.base_load_kw + demand.total_kw(price)
    over = abs(free_kw) > market.limit_kw + ROUNDING_KW
    if not over.any():
        return price
    demand, base_kw, direction = demand.during(over), market.base_load_kw[over], np.sign(free_kw[over])
    near = price[over]
    far = np.where(direction > 0, np.maximum(near, market.curve_prices[-1]), np.minimum(near, market.curve_prices[0]))
    least_kw = direction * (base_kw + demand.total_kw(far))
    target_kw = np.clip(least_kw, market.limit_kw, market.limit_kw + ROUNDING_KW)
    for _ in range(HALVINGS):
        middle = (near + far) / 2
        holds = direction * (base_kw + demand.total_kw(middle)) <= target_kw
        near, far = np.where(holds, near, middle), np.where(holds, middle, far)
    price[over] = far
    return price


def _thermostat_f(thermostat: Thermostat, power_kw: Floats) -> Floats:
    return thermostat.max_f - (thermostat.max_f - thermostat.min_f) * np.clip(power_kw / thermostat.rated_kw, 0, 1)
