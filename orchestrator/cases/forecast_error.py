"""Forecast errors that shrink, piece by piece, as their time comes nearer.

Every 5 minutes brings news about each of the next 24 hours' stamps, correlated from one stamp to
the next. A forecast's error is the news still to come. So it grows with lead time, is zero at no
lead, changes little between markets, and cannot be worked out from earlier forecasts.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from orchestrator.arrays import Floats, Minutes
from orchestrator.cases.randomness import daily_generator
from orchestrator.clock import DAY_MINUTES, STAMP_MINUTES, STAMPS_PER_DAY

FULL_LEAD_STAMPS = STAMPS_PER_DAY
STAMPS_PER_HOUR = 12


@dataclass(frozen=True)
class ErrorSize:
    # Standard deviation at full lead.
    share_of_peak: float
    five_minute_correlation: float
    hourly_correlation: float


ERROR_SIZES = {
    "wind": ErrorSize(0.08, 0.98, 0.9),
    "solar": ErrorSize(0.065, 0.95, 0.8),
    "load": ErrorSize(0.02, 0.99, 0.95),
}


class ForecastError:
    def __init__(self, seed: int, name: str, size: ErrorSize) -> None:
        self._seed, self._name, self._size = seed, name, size
        self._news = lru_cache(maxsize=6)(self._news_of_day)
        self._table = lru_cache(maxsize=10)(self._table_of_day)

    def share_of_peak(self, stamps: Minutes, lead_minutes: Minutes) -> Floats:
        days, minutes = np.divmod(stamps, DAY_MINUTES)
        lead = np.minimum(lead_minutes // STAMP_MINUTES, FULL_LEAD_STAMPS)
        errors = np.empty(len(stamps))
        for day in range(days.min(), days.max() + 1):
            today = days == day
            errors[today] = self._table(day)[minutes[today] // STAMP_MINUTES, lead[today]]
        return errors * self._size.share_of_peak

    def news_so_far(self, stamps: Minutes, lead_minutes: Minutes) -> Floats:
        """As a share of peak: 0 at full lead, and all the news at no lead."""
        return self.share_of_peak(stamps, lead_minutes) - self.share_of_peak(stamps, 0 * stamps + DAY_MINUTES)

    def _table_of_day(self, day: int) -> Floats:
        """By stamp and lead, with a variance of 1 at full lead."""
        news = np.vstack([self._news(day - 1), self._news(day)])
        stamp, ahead = np.arange(STAMPS_PER_DAY)[:, None], np.arange(FULL_LEAD_STAMPS)
        to_come = np.cumsum(news[STAMPS_PER_DAY + stamp - ahead, ahead], axis=1)
        return np.hstack([np.zeros((STAMPS_PER_DAY, 1)), to_come]) / np.sqrt(FULL_LEAD_STAMPS)

    def _news_of_day(self, day: int) -> Floats:
        """By the stamp at which it arrives, and how far ahead it bears.

        One AR(1) process cannot have both stated correlations, so this is a slow one plus a quick one.
        """
        size = self._size
        quick = 0.5
        slow, share = size.hourly_correlation ** (1 / STAMPS_PER_HOUR), 1.0
        for _ in range(50):
            share = (size.five_minute_correlation - quick) / (slow - quick)
            slow = (size.hourly_correlation / share) ** (1 / STAMPS_PER_HOUR)
        memory = np.array([slow, quick])[:, None]
        series = daily_generator(self._seed, self._name, day).standard_normal((FULL_LEAD_STAMPS, 2, STAMPS_PER_DAY))
        fresh = np.sqrt(1 - memory**2)
        for ahead in range(1, FULL_LEAD_STAMPS):
            series[ahead] = memory * series[ahead - 1] + fresh * series[ahead]
        return (np.sqrt(share) * series[:, 0] + np.sqrt(1 - share) * series[:, 1]).T
