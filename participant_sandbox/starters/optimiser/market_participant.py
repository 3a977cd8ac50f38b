"""A starter bidder that optimises: dynamic programming gives the worth of each MWh in store, net of ageing.

Day-ahead it bids its true costs, and a little virtually. In real time it bids that worth directly.
gridarena calls this as: python market_participant.py STEP MARKET_PATH RESOURCE_PATH
"""

import json
import sys
from bisect import bisect_right
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

POWER_MW = 125
MIN_MWH, MAX_MWH = 128, 608
EFFICIENCY = 0.892
# Ageing has two parts: $ for each MWh discharged, and $ for each MWh held for an hour.
WEAR, HOLDING = 12.0, 1.2
# A slice is about what five minutes at full power move.
SLICES = 48
SLICE_MWH = (MAX_MWH - MIN_MWH) / SLICES
VIRTUAL_MW, VIRTUAL_MARGIN = 5, 15.0
SPIKE = 200.0


def minute(stamp: str) -> int:
    return (datetime.fromisoformat(f"{stamp[:8]}T{stamp[8:]}") - datetime.min) // timedelta(minutes=1)


def forecast(market: dict[str, Any], bus: str, steps: int) -> list[float]:
    """Every five minutes from this market's start: the latest price cleared, or else that of the day before."""
    cleared = [entry for entry in market["previous"].values() if isinstance(entry, dict) and "times" in entry]
    known: dict[int, float] = {}
    for entry in [*sorted(cleared, key=lambda entry: entry["times"][0]), market["history"]]:
        if entry and entry["times"]:
            known |= zip(map(minute, entry["times"][-288:]), entry["prices"]["EN"][bus][-288:], strict=True)
    times, start = sorted(known), minute(market["timestamps"][0])
    wanted = [now - 1440 * max((now - times[-1] + 1380) // 1440, 0) for now in range(start, start + 5 * steps, 5)]
    return [known[times[bisect_right(times, now) - 1]] for now in wanted]


def stored_worth(prices: list[float]) -> list[list[float]]:
    """Before each step, $/MWh for each slice from the bottom up.

    Going back a step, a slice could also be bought or sold in it. That merges two prices into the
    list, and pushes out its best and its worst.
    """
    worth = [[0.0] * SLICES]
    for price in reversed(prices):
        later = [value - HOLDING / 12 for value in worth[-1]]
        worth.append(sorted([*later, price / EFFICIENCY, price - WEAR], reverse=True)[1:-1])
    return worth[::-1]


def after(stored_mwh: float, mw: float, minutes: int) -> float:
    """Discharging is positive."""
    return min(max(stored_mwh - (mw if mw > 0 else mw * EFFICIENCY) * minutes / 60, MIN_MWH), MAX_MWH)


def capped(price: float) -> float:
    return round(min(max(price, -2000), 2000), 2)


def make_offers(market: dict[str, Any], resource: dict[str, Any]) -> dict[str, Any]:
    rid, stamps, steps = resource["rid"], market["timestamps"], sum(market["durations"]) // 5
    status = resource["status"][rid]
    prices = forecast(market, resource["bus"], steps + 288)
    is_rolling, is_physical = market["market_type"].startswith("RHF"), market["interval_type"][0] == "PHYS"
    if is_rolling:
        # There the last prices are partly our own doing; bidding on a spike would only feed it.
        prices = [min(price, SPIKE) for price in prices]
    worth = stored_worth(prices)
    stored_mwh = after(status["soc"], 0, 0)
    for stamp, mw in resource["schedule"].get(rid, {}).get("EN", {}).items():
        stored_mwh = after(stored_mwh, mw if stamp < stamps[0] else 0, 5)

    offer: dict[str, Any] = {
        **{"soc_begin": stored_mwh, "soc_end": MIN_MWH, "socmin": MIN_MWH, "socmax": MAX_MWH},
        **{"eff_ch": EFFICIENCY, "eff_dc": 1, "ramp_up": 9999, "ramp_dn": 9999},
        **{"init_en": status["dispatch"], "init_status": int(status["dispatch"] < 0)},
        # With bid_soc the market ignores the MW blocks, and values what is left at the end by these.
        "bid_soc": is_physical and not is_rolling,
        "block_soc_mq": {stamps[-1]: [6 * SLICE_MWH] * (SLICES // 6)},
        "block_soc_mc": {stamps[-1]: [capped(value + WEAR / 2) for value in worth[steps][3::6]]},
    }
    virtual: dict[str, Any] = {}
    step = 0
    for stamp, minutes in zip(stamps, market["durations"], strict=True):
        price, step = prices[step], step + minutes // 5
        charge_mw = discharge_mw = float(POWER_MW)
        if is_rolling:
            # This market does not track stored energy, so we follow the path that we expect.
            level = min(int((stored_mwh - MIN_MWH) / SLICE_MWH), SLICES - 1)
            value = worth[step][level]
            charge_mw = min(POWER_MW, (MAX_MWH - stored_mwh) / EFFICIENCY * 60 / minutes)
            discharge_mw = min(POWER_MW, (stored_mwh - MIN_MWH) * 60 / minutes)
        else:
            # The market finds our best schedule itself, given our true costs.
            value = worth[steps][SLICES // 2] - HOLDING * (steps - step) / 12
        bid, ask = min(value * EFFICIENCY, value + WEAR), value + WEAR
        stored_mwh = after(stored_mwh, discharge_mw if price >= ask else -charge_mw if price <= bid else 0, minutes)
        for key, item in {
            **{"block_ch_mq": [charge_mw], "block_ch_mc": [capped(bid)], "chmax": charge_mw},
            **{"block_dc_mq": [discharge_mw], "block_dc_mc": [capped(ask)], "dcmax": discharge_mw},
            **{"cost_rgu": 0, "cost_rgd": 0, "cost_spr": 0, "cost_nsp": 0},
        }.items():
            offer.setdefault(key, {})[stamp] = item
        # Sell (inc) or buy (dec) ahead where the price strays from our forecast; it closes at the physical price.
        for key, item in {
            **{"block_inc_mq": [VIRTUAL_MW], "block_v_mc": [capped(price + abs(price) + VIRTUAL_MARGIN)]},
            **{"block_dec_mq": [VIRTUAL_MW], "block_v_mv": [capped(price - abs(price) / 2 - VIRTUAL_MARGIN)]},
        }.items():
            virtual.setdefault(key, {})[stamp] = item
    return {rid: offer} if is_physical else {rid: offer, f"{resource['pid']}_{resource['bus']}": virtual}


def main() -> None:
    market, resource = (json.loads(Path(path).read_text()) for path in sys.argv[2:4])
    Path(f"offer_{sys.argv[1]}.json").write_text(json.dumps(make_offers(market, resource)))


if __name__ == "__main__":
    main()
