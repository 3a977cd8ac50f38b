"""What a battery really delivers. Per cell and charging positive, unless a name says MW.

Every quantity is a function of the current, so each limit is a largest current, and the target
is a root in one dimension.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from battery_service.spec import Spec
from protos.v1 import battery_pb2

Floats = NDArray[np.float64]

# Each round narrows the bracket 64-fold; nine reach the precision of a float.
_GRID = np.linspace(0, 1, 65)
_ROUNDS = 9
# A shortfall under a watt is rounding, not a limit.
_HELD_MW = 1e-6
_RESTING_A = 1e-8


@dataclass(frozen=True)
class Delivery:
    delivered_mw: Floats
    soc_mwh: Floats
    temperature_c: Floats
    limit: NDArray[np.int_]


@dataclass(frozen=True)
class _Cells:
    """The state at the interval's end, as functions of a table of currents with a row a battery."""

    spec: Spec
    hours: float
    start_soc: Floats
    start_c: Floats

    def soc(self, amps: Floats) -> Floats:
        stored = np.where(amps > 0, self.spec.coulombic_efficiency * amps, amps)
        return self.start_soc + stored * (self.hours / self.spec.capacity_ah)

    def volts(self, amps: Floats) -> Floats:
        return np.polyval(self.spec.open_circuit_v[::-1], self.soc(amps)) + self.spec.resistance_ohm * amps

    def dc_kw(self, amps: Floats) -> Floats:
        return amps * self.volts(amps) / 1000

    def temperature_c(self, amps: Floats) -> Floats:
        spec, seconds = self.spec, self.hours * 3600
        heat_j = seconds * (spec.resistance_ohm * amps**2 + spec.cooling_w_per_c * spec.ambient_c)
        inertia = spec.heat_capacity_j_per_c
        return (inertia * self.start_c + heat_j) / (inertia + seconds * spec.cooling_w_per_c)


def dispatch(spec: Spec, minutes: float, soc_mwh: Floats, temperature_c: Floats, target_mw: Floats) -> Delivery:
    cells = _Cells(spec, minutes / 60, soc_mwh[:, None] / spec.capacity_mwh, temperature_c[:, None])
    rated_mw = np.clip(target_mw, -spec.max_charge_mw, spec.max_discharge_mw)
    ac_kw = -rated_mw[:, None] * 1000 / spec.cells
    wanted_kw = spec.inverter_linear * ac_kw + spec.inverter_quadratic * ac_kw**2
    sign = np.sign(ac_kw)

    def breaches(amps: Floats) -> dict[int, NDArray[np.bool_]]:
        """Only the limit that the current moves towards counts, so a battery may always come back."""
        soc, volts = cells.soc(amps), cells.volts(amps)
        return {
            battery_pb2.BATTERY_LIMIT_POWER: sign * (amps * volts / 1000 - wanted_kw) > 0,
            battery_pb2.BATTERY_LIMIT_STATE_OF_CHARGE: np.where(sign > 0, soc > spec.max_soc, soc < spec.min_soc),
            battery_pb2.BATTERY_LIMIT_TEMPERATURE: cells.temperature_c(amps) > spec.max_temperature_c,
            battery_pb2.BATTERY_LIMIT_VOLTAGE: np.where(
                sign > 0, volts > spec.max_voltage_v, volts < spec.min_voltage_v
            ),
        }

    amps, beyond = _last_allowed(lambda amps: np.any(list(breaches(amps).values()), axis=0), sign * spec.max_current_a)
    amps[abs(amps) < _RESTING_A] = 0
    broken = breaches(beyond)
    limit = np.select(list(broken.values()), list(broken), battery_pb2.BATTERY_LIMIT_CURRENT)[:, 0]
    # Reaching the rated power is exact; only a battery held short needs the inverter inverted.
    delivered_mw = np.where(limit == battery_pb2.BATTERY_LIMIT_POWER, rated_mw, _grid_mw(spec, cells.dc_kw(amps)[:, 0]))
    return Delivery(
        delivered_mw + 0.0,
        np.where(amps[:, 0] == 0, soc_mwh, cells.soc(amps)[:, 0] * spec.capacity_mwh),
        cells.temperature_c(amps)[:, 0],
        np.where(abs(delivered_mw - target_mw) > _HELD_MW, limit, battery_pb2.BATTERY_LIMIT_UNSPECIFIED),
    )


def _last_allowed(is_breach: Callable[[Floats], NDArray[np.bool_]], far: Floats) -> tuple[Floats, Floats]:
    """Bracket the first breach on the way from rest to `far`. Resting is always allowed."""
    near = np.zeros_like(far)
    for _ in range(_ROUNDS):
        amps = near + (far - near) * _GRID
        amps[:, -1:] = far
        breach = is_breach(amps)
        breach[:, 0], breach[:, -1] = False, True
        first = breach.argmax(axis=1)[:, None]
        near, far = np.take_along_axis(amps, first - 1, 1), np.take_along_axis(amps, first, 1)
    return near, far


def _grid_mw(spec: Spec, dc_kw: Floats) -> Floats:
    root = np.sqrt(np.maximum(spec.inverter_linear**2 + 4 * spec.inverter_quadratic * dc_kw, 0))
    return -2 * dc_kw / (spec.inverter_linear + root) * spec.cells / 1000
