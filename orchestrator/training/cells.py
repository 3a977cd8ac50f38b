"""One battery's dispatch, quick enough to train on.

A call to the battery service costs more than a whole step may. So its equations are solved here for
one battery, with its settings, and a test holds the two to the same answers. The service still
decides whenever a voltage limit comes into play.
"""

import math
from typing import NamedTuple

from orchestrator.clock import STAMP_HOURS, STAMP_MINUTES
from orchestrator.services import Battery
from protos.v1.battery_pb2 import BatteryOrder, BatterySpec, DispatchRequest

ROUNDS = 12
SETTLED_A = 1e-10


class Delivered(NamedTuple):
    mw: float
    soc_mwh: float
    temperature_c: float


def dispatch(spec: BatterySpec, service: Battery, soc_mwh: float, temperature_c: float, target_mw: float) -> Delivered:
    """Per cell and charging positive, as in the service."""
    mw = min(max(target_mw, -spec.max_charge_mw), spec.max_discharge_mw)
    ac_kw = -mw * 1000 / spec.cells
    wanted_w = 1000 * ac_kw * (spec.inverter_linear + spec.inverter_quadratic * ac_kw)
    soc, seconds, ohms = soc_mwh / spec.capacity_mwh, STAMP_MINUTES * 60, spec.resistance_ohm
    soc_per_a = STAMP_HOURS / spec.capacity_ah * (spec.coulombic_efficiency if mw < 0 else 1)
    inertia = spec.heat_capacity_j_per_c + seconds * spec.cooling_w_per_c
    resting_c = (spec.heat_capacity_j_per_c * temperature_c + seconds * spec.cooling_w_per_c * spec.ambient_c) / inertia
    heat_c_per_a2 = seconds * ohms / inertia
    most_a = min(
        spec.max_current_a,
        max(spec.max_soc - soc if mw < 0 else soc - spec.min_soc, 0) / soc_per_a,
        math.sqrt(max(spec.max_temperature_c - resting_c, 0) / heat_c_per_a2) if ohms else math.inf,
    )
    coefficients, amps = spec.open_circuit_v[::-1], 0.0
    for _ in range(ROUNDS):
        volts, end_soc = 0.0, soc + amps * soc_per_a
        for coefficient in coefficients:
            volts = volts * end_soc + coefficient
        volts += ohms * amps
        if not max(spec.min_voltage_v, 0) < volts < spec.max_voltage_v:
            break
        amps, before = min(max(wanted_w / volts, -most_a), most_a), amps
        if abs(amps - before) < SETTLED_A:
            if abs(amps) == most_a:
                root = math.sqrt(max(spec.inverter_linear**2 + 4 * spec.inverter_quadratic * amps * volts / 1000, 0))
                mw = -2 * amps * volts / (spec.inverter_linear + root) * spec.cells / 1e6
            stored_mwh = soc_mwh + amps * soc_per_a * spec.capacity_mwh
            return Delivered(mw + 0.0, stored_mwh, resting_c + heat_c_per_a2 * amps**2)
    order = BatteryOrder(soc_mwh=soc_mwh, temperature_c=temperature_c, target_mw=target_mw)
    (done,) = service.dispatch(DispatchRequest(spec=spec, minutes=STAMP_MINUTES, orders=[order]))
    return Delivered(done.delivered_mw, done.soc_mwh, done.temperature_c)
