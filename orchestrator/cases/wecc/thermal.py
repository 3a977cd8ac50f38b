"""The thermal fleet. It is the same for every seed; only the weather and failures differ."""

from dataclasses import dataclass

import numpy as np

from orchestrator.cases.wecc.table import BusTable
from protos.v1.resources_pb2 import Block, Generator

FLEET_SEED = 2030
BLOCK_SHARES = (0.55, 0.15, 0.15, 0.15)
BLOCK_MARKUPS = (1.0, 1.06, 1.13, 1.2)
REGULATION_COST = 3.0


@dataclass(frozen=True)
class Technology:
    first_block_price: float
    # Standard deviation of the logarithm of that price, between units.
    price_spread: float
    min_share: float
    ramp_share_per_minute: float
    startup_cost_per_mw: float
    no_load_cost_per_mw: float
    min_up_hours: int
    min_down_hours: int
    starts_on: bool = True


TECHNOLOGIES = {
    "combined_cycle": Technology(21, 0.16, 0.45, 0.04, 36, 0.2, 2, 6),
    "gas_turbine": Technology(30, 0.2, 0.4, 0.2, 5, 0.1, 1, 1, starts_on=False),
    "coal": Technology(16, 0.15, 0.4, 0.02, 80, 0.3, 8, 10),
    "nuclear": Technology(0, 0, 0.9, 0.005, 200, 0, 24, 24),
}


def build_generators(table: BusTable) -> list[Generator]:
    random = np.random.default_rng(FLEET_SEED)
    return [
        _generator(fuel, kind, bus, round(mw, 2), float(np.exp(kind.price_spread * random.standard_normal())))
        for fuel, kind in TECHNOLOGIES.items()
        for bus, mw in zip(table.names, table.mw[fuel].tolist(), strict=True)
        if mw
    ]


def _generator(fuel: str, kind: Technology, bus: str, max_mw: float, dearness: float) -> Generator:
    min_mw, ramp = round(kind.min_share * max_mw, 2), kind.ramp_share_per_minute * max_mw
    regulation_mw = min(max_mw - min_mw, 5 * ramp)
    return Generator(
        id=f"{bus}.{fuel}",
        bus=bus,
        fuel=fuel,
        min_mw=min_mw,
        max_mw=max_mw,
        blocks=[
            Block(mw=[share * max_mw], price=[round(kind.first_block_price * dearness * markup, 2)])
            for share, markup in zip(BLOCK_SHARES, BLOCK_MARKUPS, strict=True)
        ],
        startup_cost=kind.startup_cost_per_mw * max_mw,
        no_load_cost=kind.no_load_cost_per_mw * max_mw,
        ramp_up=ramp,
        ramp_down=ramp,
        min_up_minutes=60 * kind.min_up_hours,
        min_down_minutes=60 * kind.min_down_hours,
        regulation_up_mw=regulation_mw,
        regulation_down_mw=regulation_mw,
        cost_rgu=[REGULATION_COST],
        cost_rgd=[REGULATION_COST],
        initial_on=kind.starts_on,
        initial_mw=kind.starts_on * (min_mw + max_mw) / 2,
        initial_minutes=1440,
    )
