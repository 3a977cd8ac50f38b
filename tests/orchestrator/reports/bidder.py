"""A bidder for the reports' tests. Its folder's settings.json gives it prices that no one else uses."""

import json
import sys
from pathlib import Path

settings = json.loads(Path("settings.json").read_text())
step = int(sys.argv[1])
market, resource = (json.loads(Path(path).read_text()) for path in sys.argv[2:4])
print(settings["says"])
if step == settings["crashes_at"]:
    sys.exit(3)


def always(**values):
    return {key: dict.fromkeys(market["timestamps"], value) for key, value in values.items()}


ask = settings["ask"]
storage = {
    **always(block_ch_mq=[125], block_ch_mc=[ask - 10], block_dc_mq=[25, 75, 25], block_dc_mc=[ask, ask + 1, ask + 5]),
    **always(chmax=125, dcmax=125, cost_rgu=1, cost_rgd=1, cost_spr=0, cost_nsp=0),
    "soc_begin": resource["status"][resource["rid"]]["soc"],
    **{"soc_end": 128, "socmin": 128, "socmax": 608, "eff_ch": 0.892, "eff_dc": 1, "bid_soc": False},
    **{"init_en": 0, "init_status": 0, "ramp_up": 9999, "ramp_dn": 9999},
    **settings["extra"],
}
offer = {resource["rid"]: storage}
if settings["virtual_mw"] and "DAM" in market["market_type"]:
    offer[f"{resource['pid']}_{resource['bus']}"] = always(block_inc_mq=[settings["virtual_mw"]], block_v_mc=[0])
Path(f"offer_{step}.json").write_text(json.dumps(offer))
