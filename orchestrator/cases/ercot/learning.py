"""A generator that chooses its mark-up by what each has earned it."""

from collections.abc import Sequence

import numpy as np

from orchestrator.cases.ercot.parameters import Learning


class Learner:
    def __init__(self, markups: Sequence[float], rule: Learning) -> None:
        self.markups, self._rule = markups, rule
        # What each is expected to earn; NaN until it has been tried.
        self._expected = np.full(len(markups), np.nan)

    def choose(self, chance: float) -> int:
        """Each is tried once; then the better ones are likelier. `chance` is a uniform draw from [0, 1)."""
        weights = np.isnan(self._expected).astype(float)
        if not weights.any():
            regret = self._expected.max() - self._expected
            temperature = self._rule.exploration * regret.max()
            weights = np.exp(-regret / temperature) if temperature else (regret == 0).astype(float)
        return int(np.searchsorted(np.cumsum(weights), chance * weights.sum(), side="right"))

    def learn(self, choice: int, earnings: float) -> None:
        before = self._expected[choice]
        self._expected[choice] = earnings if np.isnan(before) else before + self._rule.recency * (earnings - before)
