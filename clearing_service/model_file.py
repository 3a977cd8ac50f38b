"""A market's whole model as an LP or MPS file, for people who debug solvers."""

import tempfile
from pathlib import Path

import numpy as np

from clearing_service.formulation.model import build_model
from clearing_service.problem import Family
from clearing_service.request.market import read_market
from clearing_service.solving.exclusion import with_switches
from clearing_service.solving.highs import load
from protos.serving import InvalidRequestError
from protos.v1.clearing_pb2 import ExportModelRequest, ExportModelResponse

FORMATS = ("lp", "mps")
# CBC takes HiGHS's short headings for variables, and then solves only the relaxation.
LP_SECTIONS = {b"bin": b"binaries", b"gen": b"generals", b"semi\nend": b"end"}


def export_model(request: ExportModelRequest) -> ExportModelResponse:
    """The objective is minimised, and its optimum is minus the surplus."""
    if request.format not in FORMATS:
        raise InvalidRequestError(f"format: give {' or '.join(FORMATS)}")
    program = build_model(read_market(request.market)).program
    problem = program.finish()
    highs = load(with_switches(problem.matrices, problem.exclusive), integer=True)
    switches = range(problem.exclusive.shape[1])
    columns = _names(problem.columns) + [f"is_charging_{pair}" for pair in switches]
    rows = _names(problem.rows) + [f"{side}_switch_{pair}" for side in ("charge", "discharge") for pair in switches]
    for column, name in enumerate(columns):
        highs.passColName(column, name)
    for row, name in enumerate(rows):
        highs.passRowName(row, f"r_{name}")
    # Readers disagree on how a file states a constant, so it is the cost of a variable fixed at 1.
    constant = sum(float(cost.constant.sum()) for costs in program.costs.values() for cost in costs)
    highs.addCol(constant, 1, 1, 0, np.zeros(0, np.int32), np.zeros(0))
    highs.passColName(len(columns), "constant")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"market.{request.format}")
        highs.writeModel(str(path))
        content = path.read_bytes()
    for short, full in LP_SECTIONS.items() if request.format == "lp" else ():
        content = content.replace(b"\n%b\n" % short, b"\n%b\n" % full)
    return ExportModelResponse(content=content)


def _names(families: list[Family]) -> list[str]:
    return [
        "_".join([family.name.replace(".", "_"), *map(str, position)])
        for family in families
        for position in np.argwhere(family.index >= 0).tolist()
    ]
