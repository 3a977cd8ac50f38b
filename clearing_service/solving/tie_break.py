"""Tiny costs that settle ties the same way in every market.

A market is full of ties: free reserves, like batteries, flat prices. A solver breaks them at
random by column number, so when the columns move it spends thousands of steps on a new choice
that is no better. These costs follow the resource instead, and shrink by the same factor with each
interval, so the horizon can roll on. They only steer: the last solve uses the true costs.
"""

import zlib
from functools import lru_cache

import numpy as np

from clearing_service.problem import Floats, Problem

# Well above the solver's tolerance of 1e-7, and well below a real difference in price.
SIZE_DOLLARS = 1e-4
DECAY = 0.99


def tie_breaking_costs(problem: Problem) -> Floats:
    # Index -1, an element that is not in the matrix, lands on the spare place at the end.
    costs = np.zeros(len(problem.matrices.cost) + 1)
    for family in problem.columns:
        costs[family.index] = _pattern(family.name, family.index.shape)
    return np.where(np.isfinite(problem.matrices.lower), costs[:-1], 0)


@lru_cache(maxsize=256)
def _pattern(name: str, shape: tuple[int, ...]) -> Floats:
    by_resource = 1 + np.random.default_rng(zlib.crc32(name.encode())).random((*shape[:-1], 1))
    return SIZE_DOLLARS * by_resource * DECAY ** np.arange(shape[-1])
