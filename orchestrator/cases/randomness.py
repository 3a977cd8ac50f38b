"""Random numbers tied to the calendar, so that no result depends on where a run starts."""

import zlib

import numpy as np


def daily_generator(seed: int, purpose: str, day: int) -> np.random.Generator:
    # Days before 1970 are negative, and a seed may not be.
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), day + 2**20])
