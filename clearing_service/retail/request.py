"""A retail request as arrays, refusing bad values by their path."""

from dataclasses import dataclass

import numpy as np

from clearing_service.request.fields import LARGEST_NUMBER, Fields, Flags, Floats, check_range
from protos.serving import InvalidRequestError
from protos.v1.retail_pb2 import BID_SIDE_BUY, BID_SIDE_SELL, ClearRetailRequest

MAX_PERIODS = 1000
MAX_DATA_POINTS = 10_001
MAX_BIDS = 100_000
MAX_BID_PERIODS = 5_000_000
LEAST_SLOPE = 1e-9


@dataclass(frozen=True)
class Bids:
    """By bid and period."""

    ids: list[str]
    slope: Floats
    intercept: Floats
    plans_to_buy: Flags
    plans_to_sell: Flags
    min_kw: Floats
    max_kw: Floats
    # One column; infinite where the device keeps to its planned side.
    reluctance: Floats


@dataclass(frozen=True)
class RetailMarket:
    supply_price: Floats
    base_load_kw: Floats
    limit_kw: float
    # Rising, from the lowest price allowed to the highest.
    curve_prices: Floats
    bids: Bids


def read_retail_market(request: ClearRetailRequest) -> RetailMarket:
    periods = len(request.supply_price)
    _check_size(request, periods)
    _check_number(request.substation_limit_kw, "substation_limit_kw", 0)
    _check_number(request.min_price, "min_price")
    _check_number(request.max_price, "max_price")
    if request.max_price <= request.min_price:
        raise InvalidRequestError(f"max_price: is {request.max_price:g} $/kWh; give more than min_price")
    supply_price, base_load_kw = np.array(request.supply_price[:]), np.array(request.base_load_kw[:] or [0.0])
    check_range(supply_price, lambda row: f"supply_price[{row}]", -LARGEST_NUMBER)
    check_range(base_load_kw, lambda row: f"base_load_kw[{row}]", -LARGEST_NUMBER)
    return RetailMarket(
        supply_price,
        np.broadcast_to(base_load_kw, periods),
        request.substation_limit_kw,
        np.linspace(request.min_price, request.max_price, request.data_points),
        _read_bids(Fields("bids", request.bids, {}, periods)),
    )


def _check_size(request: ClearRetailRequest, periods: int) -> None:
    if not 1 <= periods <= MAX_PERIODS:
        raise InvalidRequestError(f"supply_price: has {periods} values; give 1 to {MAX_PERIODS}, one per period")
    if len(request.base_load_kw) not in (0, 1, periods):
        raise InvalidRequestError(
            f"base_load_kw: has {len(request.base_load_kw)} values; give 1, or {periods} (one per period)"
        )
    if not 2 <= request.data_points <= MAX_DATA_POINTS:
        raise InvalidRequestError(f"data_points: is {request.data_points}; give 2 to {MAX_DATA_POINTS:,}")
    most = min(MAX_BIDS, MAX_BID_PERIODS // periods)
    if len(request.bids) > most:
        raise InvalidRequestError(f"bids: there are {len(request.bids):,}; give at most {most:,} for {periods} periods")


def _check_number(value: float, path: str, least: float = -LARGEST_NUMBER) -> None:
    check_range(np.array([value]), lambda _: path, least)


def _read_bids(bids: Fields) -> Bids:
    first_row = {name: row for row, name in reversed(list(enumerate(bids.ids)))}
    is_first = np.array([bool(name) and first_row[name] == row for row, name in enumerate(bids.ids)], bool)
    bids.require(is_first, "id", "is empty or used twice; give each its own name")
    slope, side = bids.required_series("slope"), bids.series("side", 0, BID_SIDE_SELL)
    bids.require(slope <= -LEAST_SLOPE, "slope", f"must fall; give at most {-LEAST_SLOPE:g} $/kWh per kW")
    min_kw, max_kw = bids.series("min_kw"), bids.series("max_kw")
    bids.require(min_kw <= max_kw, "min_kw", "is above max_kw; lower it")
    is_sound = [
        not bid.HasField("thermostat")
        or (
            -LARGEST_NUMBER <= bid.thermostat.min_f <= bid.thermostat.max_f <= LARGEST_NUMBER
            and 0 < bid.thermostat.rated_kw <= LARGEST_NUMBER
        )
        for bid in bids.items
    ]
    bids.require(np.array(is_sound, bool), "thermostat", "give min_f at most max_f, and rated_kw above 0")
    return Bids(
        bids.ids,
        slope,
        bids.required_series("intercept"),
        side == BID_SIDE_BUY,
        side == BID_SIDE_SELL,
        min_kw,
        max_kw,
        bids.optional("reluctance", np.inf)[:, None],
    )
