"""The compiled dual simplex method, against SciPy's solver on LPs that are no market."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse

from clearing_service.problem import Matrices
from clearing_service.simplex import solver
from clearing_service.simplex.solver import DualSimplex
from clearing_service.solving.backend import Basis


def random_lp(chance):
    """Feasible and bounded, with every kind of bound, ties, and rows and columns that are empty or repeated."""
    height, width = chance.integers(1, 60, 2)
    dense = chance.integers(-3, 4, (height, width)) * (chance.random((height, width)) < chance.uniform(0.05, 0.5))
    dense[-1], dense[:, -1] = dense[0], dense[:, 0]

    def bounds(at):
        room = chance.choice([0, 1, 40, np.inf], (2, len(at)))
        return at - room[0], at + room[1]

    def prices(lower, upper):
        return chance.integers(0, 5, len(lower)) * np.isfinite(lower) - chance.integers(0, 5, len(lower)) * np.isfinite(
            upper
        )

    point = chance.integers(-5, 6, width).astype(float)
    columns, rows = bounds(point), bounds(dense @ point)
    cost = prices(*rows) @ dense + prices(*columns) + 1e-4 * chance.random(width) * np.isfinite(columns[0])
    return Matrices(cost, *columns, np.zeros(width, bool), sparse.csr_array(dense.astype(float)), *rows)


def any_basis(chance, lp):
    height, width = lp.matrix.shape
    return Basis(chance.integers(0, 3, width, np.uint8), chance.integers(0, 4, height, np.uint8))


@pytest.mark.parametrize("pivots_a_round", [7, 100])
def test_from_any_start_it_finds_the_optimum_and_duals_that_prove_it(monkeypatch, pivots_a_round):
    monkeypatch.setattr(solver, "PIVOTS_A_ROUND", pivots_a_round)
    monkeypatch.setattr(solver, "LEAST_ROUNDS", 100)
    for seed in range(150):
        lp = random_lp(chance := np.random.default_rng(seed))
        simplex = DualSimplex(lp, any_basis(chance, lp), chance.normal(size=len(lp.row_lower)))
        answer = simplex.solve(lp.cost, lp.lower, lp.upper, math.inf)
        assert answer, seed
        best = optimize.milp(lp.cost, bounds=(lp.lower, lp.upper), constraints=(lp.matrix, lp.row_lower, lp.row_upper))
        assert lp.cost @ answer.x == pytest.approx(best.fun, abs=1e-6), seed
        for value, price, lower, upper in (
            (answer.x, lp.cost - answer.duals @ lp.matrix, lp.lower, lp.upper),
            (lp.matrix @ answer.x, answer.duals, lp.row_lower, lp.row_upper),
        ):
            assert (value > lower - 1e-6).all(), seed
            assert (value < upper + 1e-6).all(), seed
            assert (price[value > lower + 1e-6] < 1e-6).all(), seed
            assert (price[value < upper - 1e-6] > -1e-6).all(), seed


@pytest.mark.parametrize(
    ("cost", "upper", "deadline"),
    [(1, 1, math.inf), (-1, np.inf, math.inf), (1, 5, 0)],
    ids=["infeasible", "unbounded", "out of time"],
)
def test_it_gives_no_answer_rather_than_a_wrong_one(cost, upper, deadline):
    figures = (np.array([each], float) for each in (cost, 0, upper))
    lp = Matrices(*figures, np.zeros(1, bool), sparse.csr_array([[1.0]]), np.array([2.0]), np.array([np.inf]))
    start = Basis(np.zeros(1, np.uint8), np.ones(1, np.uint8))
    assert DualSimplex(lp, start).solve(lp.cost, lp.lower, lp.upper, deadline) is None
