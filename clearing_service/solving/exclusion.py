"""Pairs of which only one may be positive: by rounding, or as binaries for a MIP solver."""

import numpy as np
from scipy import sparse

from clearing_service.problem import Flags, Floats, Ints, Matrices, Problem
from clearing_service.solving.working_set import Point, WorkingSet

OVERLAP_TOLERANCE = 1e-6
# After this many rounds of settling only the pairs that overlap, all that are in use are settled.
GENTLE_ROUNDS = 4


def overlapping(problem: Problem, x: Floats) -> Flags:
    return x[problem.exclusive].min(axis=0, initial=np.inf) > OVERLAP_TOLERANCE


def separate(
    problem: Problem, working: WorkingSet, point: Point, lower: Floats, upper: Floats, deadline: float
) -> Point:
    """Close one side of each overlapping pair and solve again, until none overlaps."""
    upper, rounds = upper.copy(), 0
    while (pairs := overlapping(problem, point.x)).any():
        rounds += 1
        if rounds > GENTLE_ROUNDS:
            pairs = point.x[problem.exclusive].max(axis=0) > OVERLAP_TOLERANCE
        upper[_sides_to_close(problem, point.x, np.flatnonzero(pairs))] = 0
        point = working.solve(lower, upper, deadline)
    return point


def _sides_to_close(problem: Problem, x: Floats, pairs: Ints) -> Ints:
    """Where the relaxation fills an interval with both sides, they take turns in that proportion."""
    first, second = problem.exclusive[:, pairs]
    first_share, second_share = (x[side] / problem.matrices.upper[side] for side in (first, second))
    keeps_first = x[first] > x[second]
    is_full = (first_share + second_share > 1 - 1e-6) & (np.minimum(first_share, second_share) > 1e-9)
    owners = problem.exclusive_owner[pairs]
    for owner in np.unique(owners[is_full]):
        turns = is_full & (owners == owner)
        keeps_first[turns] = np.diff(np.floor(np.cumsum(first_share[turns]) + 0.45), prepend=0) > 0
    return np.where(keeps_first, second, first)


def with_switches(matrices: Matrices, pairs: Ints) -> Matrices:
    """Append a binary z for each pair, with first <= its bound z and second <= its bound (1 - z)."""
    count, width = pairs.shape[1], len(matrices.cost)
    first_most, second_most = matrices.upper[pairs]
    rows, switches = np.arange(2 * count), np.tile(width + np.arange(count), 2)
    links = sparse.csr_array(
        (
            np.concatenate([np.ones(2 * count), -first_most, second_most]),
            (np.tile(rows, 2), np.concatenate([pairs.ravel(), switches])),
        ),
        shape=(2 * count, width + count),
    )
    widened = sparse.hstack([matrices.matrix, sparse.csr_array((matrices.matrix.shape[0], count))])
    return Matrices(
        np.append(matrices.cost, np.zeros(count)),
        np.append(matrices.lower, np.zeros(count)),
        np.append(matrices.upper, np.ones(count)),
        np.append(matrices.is_integer, np.ones(count, bool)),
        sparse.csr_array(sparse.vstack([widened, links])),
        np.append(matrices.row_lower, np.full(2 * count, -np.inf)),
        np.concatenate([matrices.row_upper, np.zeros(count), second_most]),
    )
