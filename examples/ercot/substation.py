"""A HELICS federate that stands in for a distribution system at one bus of an hourly market.

gridarena run --case ercot8 --horizon 6h --helics 2 --out runs/coupled &
python examples/ercot/substation.py --bus 2 --hours 6
"""

import argparse
import json

import helics

HOUR_S = 3600
# Time 0 is the midnight before the day-ahead market. Each real-time market is called an hour before its own hour.
FIRST_CALL_S = 23 * HOUR_S

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--bus", default="2")
parser.add_argument("--hours", type=int, default=6)
parser.add_argument("--mw", type=float, default=12_000)
parser.add_argument("--port", type=int, default=23404)
options = parser.parse_args()

info = helics.helicsCreateFederateInfo()
patience = "--timeout=120s --networktimeout=120s"
helics.helicsFederateInfoSetCoreInitString(info, f"--broker_address=127.0.0.1 --brokerport={options.port} {patience}")
helics.helicsFederateInfoSetFlagOption(info, helics.HELICS_FLAG_UNINTERRUPTIBLE, True)
federate = helics.helicsCreateValueFederate("substation", info)
topic = f"{options.bus}/real_time"
load = federate.register_global_publication(f"{topic}/load", "double")
bid = federate.register_global_publication(f"{topic}/bid", "string")
price = federate.register_subscription(f"gridarena/{topic}/price")
cleared = federate.register_subscription(f"gridarena/{topic}/cleared")
federate.enter_executing_mode()

for hour in range(options.hours):
    called_s = FIRST_CALL_S + hour * HOUR_S
    federate.request_time(called_s)
    load_mw = options.mw * (1 - 0.02 * hour)
    load.publish(load_mw)
    # Two more slices of load, each taken only if the price is below its own.
    bid.publish(json.dumps([[0.05 * options.mw, 80], [0.05 * options.mw, 10]]))
    federate.request_time(called_s + 1)
    print(
        f"hour {hour}: {load_mw:.0f} MW and {cleared.vector[0]:.0f} MW more, at ${price.vector[0]:.2f}/MWh", flush=True
    )
federate.disconnect()
