"""Buses and branches."""

from collections import Counter

import numpy as np

from orchestrator.cases.matpower.matrices import Matrix
from orchestrator.model.case import LEAST_REACTANCE
from protos.v1.clearing_pb2 import ClearRequest

BUS_I, BUS_TYPE, PD, GS = 0, 1, 2, 4
F_BUS, T_BUS, BR_X, RATE_A, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = 0, 1, 3, 5, 8, 9, 10, 11, 12
RATE_C = 7
ISOLATED = 4
NO_LIMIT_MW = 1e9


class Buses:
    def __init__(self, buses: Matrix) -> None:
        numbers = buses.values[:, BUS_I]
        buses.require(np.isfinite(buses.values[:, [BUS_I, PD, GS]]).all(axis=1), "give finite BUS_I, PD and GS")
        buses.require(numbers == numbers.round(), "BUS_I is not a whole number; fix it")
        is_first = np.zeros(len(numbers), bool)
        is_first[np.unique(numbers, return_index=True)[1]] = True
        buses.require(is_first, "an earlier bus has this number; give each its own")
        self._numbers, self._live = numbers, numbers[buses.values[:, BUS_TYPE] != ISOLATED]
        self.names = [bus_name(number) for number in self._live]

    def are_live(self, matrix: Matrix, column: int) -> np.ndarray:
        matrix.require(np.isin(matrix.values[:, column], self._numbers), "its bus is not in mpc.bus; add it there")
        return np.isin(matrix.values[:, column], self._live)


def bus_name(number: float) -> str:
    return str(int(number))


def add_loads(system: ClearRequest, buses: Matrix) -> None:
    """A shunt conductance draws its MW at 1 per unit, which a DC model assumes."""
    for values in buses.values:
        if values[BUS_TYPE] != ISOLATED:
            bus = bus_name(values[BUS_I])
            for kind, mw in (("load", values[PD]), ("shunt", values[GS])):
                if mw:
                    system.fixed_loads.add(id=f"{kind}{bus}", bus=bus, mw=[mw])


def add_lines(
    system: ClearRequest,
    branches: Matrix,
    buses: Buses,
    base_mva: float,
    notes: list[str],
    splits_shifters: bool = False,
) -> dict[int, str]:
    """Returns the ids, by row, of those in service."""
    values = branches.values
    is_used = (values[:, BR_STATUS] != 0) & buses.are_live(branches, F_BUS) & buses.are_live(branches, T_BUS)
    with np.errstate(invalid="ignore", over="ignore"):
        reactance = values[:, BR_X] * np.where(values[:, TAP] == 0, 1, values[:, TAP])
    is_finite = np.isfinite(reactance) & np.isfinite(values[:, SHIFT])
    branches.require(~is_used | is_finite, "its reactance, tap or shift is not finite; fix it")
    reactance[abs(reactance) < LEAST_REACTANCE] = 0
    branches.require(
        ~is_used | (reactance != 0) | (values[:, SHIFT] == 0), "a phase shifter needs a reactance; give one"
    )
    branches.require(~is_used | (values[:, RATE_A] >= 0), "RATE_A is negative; give 0 for no limit")
    branches.require(~is_used | (values[:, F_BUS] != values[:, T_BUS]), "joins a bus to itself; remove it")
    circuits, ids = Counter[str](), {}
    for row in np.flatnonzero(is_used).tolist():
        start, end = bus_name(values[row, F_BUS]), bus_name(values[row, T_BUS])
        name = f"{start}-{end}"
        circuits[name] += 1
        name += f"-{circuits[name]}" * (circuits[name] > 1)
        line, ids[row] = system.lines.add(id=name, from_bus=start, to_bus=end, reactance=reactance[row]), name
        limit_mw = values[row, RATE_A] or np.inf
        mw_per_degree = np.radians(base_mva / reactance[row]) if reactance[row] else 0
        if values.shape[1] > ANGMAX and mw_per_degree:
            least_mw, most_mw = _angle_limits(values[row], mw_per_degree)
            if -least_mw == most_mw > 0:
                limit_mw = min(limit_mw, most_mw)
            elif min(-least_mw, most_mw) < limit_mw:
                # An interface has a limit each way.
                least_mw, most_mw = max(least_mw, -NO_LIMIT_MW), min(most_mw, NO_LIMIT_MW)
                system.interfaces.add(id=f"{name}.angle", lines=[name], weights=[1], min_mw=least_mw, limit_mw=most_mw)
        if limit_mw < NO_LIMIT_MW:
            line.limit_mw = limit_mw
            if limit_mw < values[row, RATE_C] < NO_LIMIT_MW:
                line.emergency_limit_mw = values[row, RATE_C]
        if values[row, SHIFT] and splits_shifters:
            _add_phase_shift(system, mw_per_degree * values[row, SHIFT])
        elif values[row, SHIFT]:
            line.phase_shift_mw.append(-mw_per_degree * values[row, SHIFT])
    return ids


def _angle_limits(branch: np.ndarray, mw_per_degree: float) -> list[float]:
    """As the least and the most flow. An angle of 0, or beyond a full turn, is no limit."""
    angles = ((branch[ANGMIN], -np.inf), (branch[ANGMAX], np.inf))
    return sorted(((angle if 0 < abs(angle) < 360 else none) - branch[SHIFT]) * mw_per_degree for angle, none in angles)


def _add_phase_shift(system: ClearRequest, shift_mw: float) -> None:
    """As release 0.1 did: splits the last line in two. The first half carries the true flow and keeps the limit.

    Equal and opposite loads at the ends of the second half turn its angle by the shift.
    """
    line = system.lines[-1]
    middle, end = f"{line.id}.shifter", line.to_bus
    line.to_bus, line.reactance = middle, line.reactance / 2
    system.buses.append(middle)
    system.lines.add(id=middle, from_bus=middle, to_bus=end, reactance=line.reactance)
    system.fixed_loads.add(id=f"{middle}.in", bus=middle, mw=[-2 * shift_mw])
    system.fixed_loads.add(id=f"{middle}.out", bus=end, mw=[2 * shift_mw])
