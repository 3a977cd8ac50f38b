"""Compiles the method now, so that the first large market need not wait for it."""

import math

import numpy as np
from scipy import sparse

from clearing_service.problem import Matrices
from clearing_service.simplex.solver import DualSimplex
from clearing_service.solving.backend import AT_LOWER, BASIC, Basis

if __name__ == "__main__":
    print("Compiling the simplex method, which takes some seconds the first time.", flush=True)
    zero, one = np.zeros(1), np.ones(1)
    lp = Matrices(one, zero, 2 * one, np.zeros(1, bool), sparse.csr_array([[1.0]]), one, one)
    DualSimplex(lp, Basis(np.full(1, AT_LOWER, np.uint8), np.full(1, BASIC, np.uint8))).solve(one, zero, one, math.inf)
