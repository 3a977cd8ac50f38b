"""The lines: neighbours are joined, and the corridors that carry most get the highest limits."""

import numpy as np

from orchestrator.cases.case import Floats
from orchestrator.cases.wecc.table import BATTERY_BUSES, BusTable
from protos.v1.resources_pb2 import Line

LINE_COUNT = 118
# The least, the three quartiles of PNNL's limits, and the most.
LIMIT_QUANTILES_MW = (8, 19, 90, 197, 700)
SIZING_ROUNDS = 8
BATTERY_MW = 125
# Shares of capacity at an evening peak, a sunny noon, a windy night and a wet spring.
STRESSES = (
    {"thermal": 1.0, "hydro": 0.6, "wind": 0.25, "solar": 0.0, "battery": 0.9},
    {"thermal": 0.3, "hydro": 0.4, "wind": 0.2, "solar": 0.8, "battery": -0.8},
    {"thermal": 0.6, "hydro": 0.4, "wind": 0.6, "solar": 0.0, "battery": -0.3},
    {"thermal": 0.5, "hydro": 0.7, "wind": 0.3, "solar": 0.3, "battery": 0.0},
)


def build_lines(table: BusTable) -> list[Line]:
    ends = _neighbours(table.distance_km)
    incidence = np.zeros((LINE_COUNT, len(table.names)))
    incidence[np.arange(LINE_COUNT)[:, None], ends] = (1, -1)
    ladder = np.round(np.exp(np.interp(np.linspace(0, 4, LINE_COUNT), range(5), np.log(LIMIT_QUANTILES_MW))), 1)
    injections, limit_mw = _injections(table), np.ones(LINE_COUNT)
    for _ in range(SIZING_ROUNDS):
        weighted = limit_mw[:, None] * incidence
        flows = weighted @ np.linalg.pinv(incidence.T @ weighted) @ injections
        # Rounded, so that the last bits of one machine's arithmetic cannot reorder the lines.
        limit_mw[np.argsort(abs(flows).max(axis=1).round(3), kind="stable")] = ladder
    names = [(table.names[first], table.names[second]) for first, second in ends]
    return [
        Line(id=f"{first}-{second}", from_bus=first, to_bus=second, reactance=1 / limit, limit_mw=limit)
        for (first, second), limit in zip(names, limit_mw.tolist(), strict=True)
    ]


def _neighbours(distance_km: Floats) -> np.ndarray:
    """Pairs with the fewest other buses between them, the nearest first."""
    first, second = np.triu_indices(len(distance_km), 1)
    length = distance_km[first, second]
    between = (distance_km[first] ** 2 + distance_km[second] ** 2 < length[:, None] ** 2 - 1e-6).sum(axis=1)
    chosen = np.sort(np.lexsort((length.round(3), between))[:LINE_COUNT])
    return np.column_stack([first[chosen], second[chosen]])


def _injections(table: BusTable) -> Floats:
    capacity = table.mw | {
        "thermal": sum(table.mw[fuel] for fuel in ("combined_cycle", "gas_turbine", "coal", "nuclear")),
        "battery": BATTERY_MW * np.array([BATTERY_BUSES.count(name) for name in table.names]),
    }
    supply = np.array([sum(capacity[kind] * share for kind, share in stress.items()) for stress in STRESSES])
    load = table.mw["load"]
    return np.asarray((supply - supply.sum(axis=1, keepdims=True) * load / load.sum()).T)
