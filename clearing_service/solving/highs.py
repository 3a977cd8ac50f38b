"""HiGHS, given the sparse arrays directly."""

import highspy
import numpy as np

from clearing_service.problem import Floats, Matrices
from clearing_service.solving.backend import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Basis,
    InfeasibleError,
    LpAnswer,
    MipAnswer,
    MipLimits,
    OutOfTimeError,
    SolveError,
    Statuses,
)

_STATUS = np.array([highspy.HighsBasisStatus(code) for code in (AT_LOWER, BASIC, AT_UPPER)], object)
_DEVEX = 1


def load(matrices: Matrices, integer: bool, **options: float | str) -> highspy.Highs:
    """A new object each time: no state survives from one solve to the next but the basis."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    matrix = matrices.matrix
    status = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        matrices.cost,
        matrices.lower,
        matrices.upper,
        matrices.row_lower,
        matrices.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        (matrices.is_integer & integer).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model; its numbers span too many orders of magnitude")
    return highs


class Highs:
    warm_starts = True

    def solve_lp(self, matrices: Matrices, basis: Basis | None, seconds: float) -> LpAnswer:
        highs = load(matrices, integer=False, time_limit=seconds)
        if basis is not None:
            # Exact steepest-edge weights cost more to set up than a warm solve takes.
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
            # Its own perturbation follows column numbers, which move; tie_break.py stands in for it.
            highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)
            highs.setBasis(_to_highs(basis))
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kTimeLimit:
            raise OutOfTimeError("the time limit came before any solution")
        if status == highspy.HighsModelStatus.kInfeasible:
            raise InfeasibleError("HiGHS found no solution; the numbers span too many orders of magnitude")
        if status != highspy.HighsModelStatus.kOptimal:
            if basis is not None:
                return self.solve_lp(matrices, None, seconds)
            raise SolveError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        solution = highs.getSolution()
        x = np.array(solution.col_value)
        return LpAnswer(x, np.array(solution.row_dual), _from_highs(highs, matrices, x))

    def solve_mip(self, matrices: Matrices, start: Floats | None, limits: MipLimits) -> MipAnswer:
        highs = load(
            matrices,
            integer=True,
            time_limit=limits.seconds,
            mip_rel_gap=0.0,
            mip_abs_gap=limits.absolute_gap,
            mip_max_nodes=limits.nodes,
            objective_target=limits.good_enough,
            # On these models each of the following costs more time than it saves.
            mip_allow_restart=False,
            mip_detect_symmetry=False,
            mip_heuristic_run_feasibility_jump=False,
            mip_heuristic_run_root_reduced_cost=False,
        )
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        x = np.array(highs.getSolution().col_value) if found else None
        return MipAnswer(x, info.mip_dual_bound if found else -np.inf)


def _to_highs(basis: Basis) -> highspy.HighsBasis:
    result = highspy.HighsBasis()
    result.col_status = _STATUS[basis.columns].tolist()
    result.row_status = _STATUS[basis.rows].tolist()
    # HiGHS completes or trims an "alien" basis, at the price of one more factorisation.
    basic = np.count_nonzero(basis.columns == BASIC) + np.count_nonzero(basis.rows == BASIC)
    result.alien = bool(basic != len(basis.rows))
    result.valid = True
    return result


def _from_highs(highs: highspy.Highs, matrices: Matrices, x: Floats) -> Basis:
    """Built from the values, since `getBasis` makes a Python object for every status."""
    columns = _nearer_bound(x, matrices.lower, matrices.upper)
    rows = _nearer_bound(matrices.matrix @ x, matrices.row_lower, matrices.row_upper)
    _, basic = highs.getBasicVariables()  # type: ignore[attr-defined]
    columns[basic[basic >= 0]] = BASIC
    rows[-1 - basic[basic < 0]] = BASIC
    return Basis(columns, rows)


def _nearer_bound(values: Floats, lower: Floats, upper: Floats) -> Statuses:
    return np.where(upper - values < values - lower, AT_UPPER, AT_LOWER).astype(np.uint8)
