"""Means over seeds, with Student's 95% intervals."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    mean: float
    # Half the interval's width; None where one seed cannot give one.
    margin: float | None

    @property
    def is_noise(self) -> bool:
        return self.margin is not None and abs(self.mean) <= self.margin


def estimate(values: Sequence[float]) -> Estimate:
    if len(values) < 2:
        return Estimate(values[0], None)
    return Estimate(float(np.mean(values)), _margin(float(np.var(values, ddof=1)) / len(values), len(values) - 1))


def difference(these: Mapping[int, float], those: Mapping[int, float]) -> Estimate:
    """Values by seed. Runs of one seed share their weather, so with the same seeds it is taken seed by seed."""
    if these.keys() == those.keys():
        return estimate([these[seed] - those[seed] for seed in these])
    samples = [np.array(list(side.values())) for side in (these, those)]
    gap = float(samples[0].mean() - samples[1].mean())
    if min(map(len, samples)) < 2:
        return Estimate(gap, None)
    # Welch's interval.
    variances = [sample.var(ddof=1) / len(sample) for sample in samples]
    spread = sum(variance**2 / (len(sample) - 1) for variance, sample in zip(variances, samples, strict=True))
    return Estimate(gap, _margin(sum(variances), sum(variances) ** 2 / spread) if spread else 0.0)


def _margin(variance_of_mean: float, freedom: float) -> float:
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2) * math.sqrt(variance_of_mean))
