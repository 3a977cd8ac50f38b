"""What the loop needs to know of a power system."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from orchestrator.designs.timeline import Market, Minutes
from protos.v1.clearing_pb2 import ClearRequest

if TYPE_CHECKING:
    from orchestrator.simulation.extension import Extension

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class BatterySite:
    rid: str
    bus: str


@dataclass(frozen=True)
class Forecast:
    """By resource and time; the actual values where the time is physical."""

    renewable_mw: Floats
    demand_mw: Floats
    fixed_mw: Floats


class Conditions(Protocol):
    """Weather, load and failures. Answers depend on the arguments alone, never on earlier calls."""

    def forecast(self, stamps: Minutes, lead_minutes: Minutes) -> Forecast:
        """Each 5-minute stamp as seen that long before. A lead of 0 gives the actual."""

    def outages(self, stamps: Minutes, known_at: int) -> Flags:
        """By generator and stamp, counting only the failures that have begun by `known_at`."""


@dataclass
class Case:
    name: str
    # All that does not change with time. Renewables' max_mw is their capacity, and the mw of a
    # demand's blocks are shares of its load. Generators carry their state at the run's start.
    system: ClearRequest
    conditions: Conditions
    batteries: list[BatterySite]
    # Latitude and longitude by bus, for maps; may be empty.
    locations: dict[str, tuple[float, float]]
    default_design: str = "TS"
    default_start: str = "202408170000"
    extensions: list["Extension"] = field(default_factory=list)

    def forecast(self, market: Market) -> Forecast:
        """By resource and interval. A longer interval is the mean of its stamps."""
        stamps, interval = market.stamps(len(market.spec.interval_minutes))
        lead = np.where(interval < market.physical_count, 0, stamps - market.known_at)
        by_stamp = self.conditions.forecast(stamps, lead)
        counts = np.bincount(interval)
        firsts = np.cumsum(counts) - counts
        return Forecast(*(np.add.reduceat(mw, firsts, axis=1) / counts for mw in vars(by_stamp).values()))

    def system_power(self, forecast: Forecast) -> Floats:
        """Rows of wind, solar and load: all that participants are told."""
        fuels = np.array([unit.fuel for unit in self.system.renewables], str)
        wind, solar = (forecast.renewable_mw[fuels == fuel].sum(axis=0) for fuel in ("wind", "solar"))
        return np.array([wind, solar, forecast.demand_mw.sum(axis=0) + forecast.fixed_mw.sum(axis=0)])
