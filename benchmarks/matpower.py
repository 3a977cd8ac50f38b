"""DC prices of MATPOWER cases against PYPOWER's optimal power flow.

With no arguments it takes PYPOWER's own cases; or name .m files.
"""

import sys
import tempfile
import time
from copy import deepcopy
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from matpowercaseframes import CaseFrames
from pypower.api import ppoption, rundcopf

from orchestrator.cases.case import Case
from orchestrator.cases.catalogue import load_case
from orchestrator.services import Clearing
from protos.v1.clearing_pb2 import ClearRequest, ClearResponse
from protos.v1.interval_pb2 import FWD

CASES = (
    "case6ww",
    "case9",
    "case14",
    "case24_ieee_rts",
    "case30",
    "case30pwl",
    "case39",
    "case57",
    "case118",
    "case300",
)
MATRICES = ("bus", "gen", "branch", "gencost")
LAM_P = 13


@dataclass(frozen=True)
class Comparison:
    # The greatest difference at any bus, and PYPOWER's highest price less its lowest, $/MWh.
    price_error: float
    price_spread: float
    cost_error_share: float


def pypower_case(name: str) -> dict[str, Any]:
    case = getattr(import_module(f"pypower.{name}"), name)()
    return case | {matrix: case[matrix].astype(float) for matrix in MATRICES}


def write_matpower(case: dict[str, Any], path: Path) -> Path:
    text = f"function mpc = {path.stem}\nmpc.version = '2';\nmpc.baseMVA = {case['baseMVA']};\n"
    for name in MATRICES:
        rows = "".join("\t" + "\t".join(map(repr, row)) + ";\n" for row in case[name].tolist())
        text += f"mpc.{name} = [\n{rows.replace('inf', 'Inf')}];\n"
    path.write_text(text)
    return path


def clear_hour(case: Case, clearing: Clearing, minute: int = 0) -> ClearResponse:
    """One hour of a case's actual conditions, with no batteries."""
    request, hour = ClearRequest(), case.conditions.forecast(np.array([minute]), np.array([0]))
    request.CopyFrom(case.system)
    request.intervals.add(minutes=60, kind=FWD)
    for unit, mw in zip(request.renewables, hour.renewable_mw, strict=True):
        unit.max_mw[:] = mw
    for load, mw in zip(request.fixed_loads, hour.fixed_mw, strict=True):
        load.mw[:] = mw
    for demand, mw in zip(request.demands, hour.demand_mw, strict=True):
        for block in demand.blocks:
            block.mw[0] *= mw[0]
    return clearing.clear(request)


def compare(data: dict[str, Any], path: Path, clearing: Clearing, **options: Any) -> Comparison:
    """`data` is the case in `path`, for PYPOWER."""
    theirs = rundcopf(deepcopy(data), ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_MAX_IT=500))
    if not theirs["success"]:
        raise ArithmeticError("PYPOWER does not converge")
    ours = clear_hour(load_case(str(path), 0, options), clearing)
    prices = {series.name: series.values[0] for series in ours.lmp}
    pairs = np.array([(prices[str(int(bus[0]))], bus[LAM_P]) for bus in theirs["bus"] if bus[1] != 4])
    return Comparison(abs(pairs[:, 0] - pairs[:, 1]).max(), np.ptp(pairs[:, 1]), abs(-ours.surplus / theirs["f"] - 1))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Clearing(None) as clearing:
        paths = list(map(Path, sys.argv[1:]))
        paths = paths or [write_matpower(pypower_case(name), Path(folder, f"{name}.m")) for name in CASES]
        print(f"{'case':20}{'spread $':>10}{'error $, 20':>13}{'error $, 100':>14}{'cost, 20':>10}{'import s':>10}")
        for path in paths:
            frames, began = CaseFrames(str(path)), time.perf_counter()
            load_case(str(path), 0, {})
            seconds = time.perf_counter() - began
            data = {name: getattr(frames, name).to_numpy(float) for name in MATRICES}
            data |= {"version": "2", "baseMVA": float(frames.baseMVA)}
            try:
                usual, fine = (compare(data, path, clearing, segments=segments) for segments in (20, 100))
            except ArithmeticError as error:
                print(f"{path.stem:20}{error}")
                continue
            print(
                f"{path.stem:20}{usual.price_spread:10.2f}{usual.price_error:13.4f}{fine.price_error:14.4f}"
                f"{usual.cost_error_share:10.4%}{seconds:10.2f}"
            )


if __name__ == "__main__":
    main()
