"""A starter bidder: buy below the typical price and sell above it, by a constant spread.

gridarena calls this as: python market_participant.py STEP MARKET_PATH RESOURCE_PATH
"""

import json
import statistics
import sys
from pathlib import Path
from typing import Any

POWER_MW = 125
MIN_MWH, MAX_MWH = 128, 608
CHARGE_EFFICIENCY = 0.892
SPREAD = 6.0  # $/MWh between buying and selling; it has to pay for losses and wear.


def typical_price(market: dict[str, Any], bus: str) -> float:
    """The median price at our bus in the longest market that has cleared."""
    cleared = [entry for entry in market["previous"].values() if isinstance(entry, dict) and "times" in entry]
    longest = max(cleared, key=lambda entry: entry["times"][-1])
    return float(statistics.median(longest["prices"]["EN"][bus]))


def make_offer(market: dict[str, Any], resource: dict[str, Any]) -> dict[str, Any]:
    status = resource["status"][resource["rid"]]
    price = typical_price(market, resource["bus"])

    def always(value: object) -> dict[str, object]:
        return dict.fromkeys(market["timestamps"], value)

    return {
        # Each list is a curve of up to ten blocks: MW in *_mq, $/MWh in *_mc.
        "block_ch_mq": always([POWER_MW]),
        "block_ch_mc": always([price - SPREAD / 2]),
        "block_dc_mq": always([POWER_MW]),
        "block_dc_mc": always([price + SPREAD / 2]),
        "chmax": always(POWER_MW),
        "dcmax": always(POWER_MW),
        # What we ask for holding reserve, $/MWh.
        "cost_rgu": always(3),
        "cost_rgd": always(3),
        "cost_spr": always(0),
        "cost_nsp": always(0),
        # The market keeps our stored energy within these bounds.
        "soc_begin": status["soc"],
        "soc_end": MIN_MWH,
        "socmin": MIN_MWH,
        "socmax": MAX_MWH,
        "eff_ch": CHARGE_EFFICIENCY,
        "eff_dc": 1,
        "init_en": status["dispatch"],
        "init_status": int(status["dispatch"] < 0),
        "ramp_up": 9999,
        "ramp_dn": 9999,
        "bid_soc": False,
    }


def main() -> None:
    step = sys.argv[1]
    market, resource = (json.loads(Path(path).read_text()) for path in sys.argv[2:4])
    offer = {resource["rid"]: make_offer(market, resource)}
    Path(f"offer_{step}.json").write_text(json.dumps(offer))


if __name__ == "__main__":
    main()
