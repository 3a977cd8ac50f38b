"""Conditions that come from tables of actual and forecast values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orchestrator.arrays import Flags, Floats, Minutes
from orchestrator.cases.revisions import Revisions
from orchestrator.clock import DAY_MINUTES
from orchestrator.model.case import Forecast
from orchestrator.model.varying import Figure, Varying


@dataclass(frozen=True)
class Profile:
    """MW by resource and step. A value holds for its whole step."""

    first_minute: int
    step_minutes: int
    renewable_mw: Floats
    demand_mw: Floats
    fixed_mw: Floats
    # Beyond its ends the whole of it repeats; or else only its nearest day does.
    cycles: bool = True

    @property
    def end_minute(self) -> int:
        steps = max(mw.shape[1] for mw in (self.renewable_mw, self.demand_mw, self.fixed_mw))
        return self.first_minute + steps * self.step_minutes

    def at(self, stamps: Minutes) -> list[Floats]:
        tables = self.renewable_mw, self.demand_mw, self.fixed_mw
        steps, per_day = max(mw.shape[1] for mw in tables), DAY_MINUTES // self.step_minutes
        step = (stamps - self.first_minute) // self.step_minutes
        if self.cycles:
            step = step % steps
        elif steps >= per_day:
            last_day = steps - per_day
            step = np.where(step < 0, step % per_day, np.minimum(step, last_day + (step - last_day) % per_day))
        return [mw[:, step.clip(0, steps - 1)] if len(mw) else np.zeros((0, len(stamps))) for mw in tables]


class Outage(NamedTuple):
    # Its place among the case's generators.
    generator: int
    start: int
    end: int


class SeriesConditions:
    def __init__(
        self,
        actual: Profile,
        forecast: Profile | None = None,
        outages: Sequence[Outage] = (),
        generators: int = 0,
        correction_minutes: int = 0,
        planned_outages: Sequence[Outage] = (),
    ) -> None:
        """With no forecast, foresight is perfect. `generators` is how many the case has.

        A forecast is corrected by its latest known error, which fades to nothing `correction_minutes` ahead.
        """
        self.actual, self.expected, self._outages, self._planned = actual, forecast, outages, planned_outages
        self._generators, self.correction_minutes = generators, correction_minutes
        # By row of fixed_mw: whether a forecast of 0 is corrected too. Sunshine's must not be, or night would have sun.
        self.corrects_zero: Flags | None = None
        # Of fixed_mw. They take the place of that correction.
        self.revisions: Revisions | None = None

    def forecast(self, stamps: Minutes, lead_minutes: Minutes) -> Forecast:
        actual = self.actual.at(stamps)
        if self.expected is None:
            return Forecast(*actual)
        expected = self.expected.at(stamps)
        if self.correction_minutes:
            now, weight = stamps - lead_minutes, np.maximum(1 - lead_minutes / self.correction_minutes, 0)
            for mw, was, was_expected in zip(expected, self.actual.at(now), self.expected.at(now), strict=True):
                corrected = mw + weight * (was - was_expected)
                keeps_sign = corrected * mw > 0
                if self.corrects_zero is not None and mw is expected[-1]:
                    keeps_sign |= (mw == 0) & (corrected * was > 0) & self.corrects_zero[:, None]
                mw[:] = np.where(keeps_sign, corrected, 0)
        if self.revisions:
            revised = self.revisions.forecast(self.expected.at(stamps)[-1], actual[-1], stamps, lead_minutes)
            expected[-1][self.revisions.is_revised] = revised[self.revisions.is_revised]
        return Forecast(*(np.where(lead_minutes > 0, *pair) for pair in zip(expected, actual, strict=True)))

    def outages(self, stamps: Minutes, known_at: int) -> Flags:
        out = np.zeros((self._generators, len(stamps)), bool)
        mark_outages(out, stamps, known_at, self._outages, self._planned)
        return out


def mark_outages(
    out: Flags, stamps: Minutes, known_at: int, forced: Sequence[Outage], planned: Sequence[Outage]
) -> None:
    """A forced outage is known once it has begun, and a planned one always."""
    for generator, start, end in (*planned, *(outage for outage in forced if outage[1] <= known_at)):
        out[generator] |= (stamps >= start) & (stamps < end)


def varying_from(figures: Sequence[Figure], actual: Profile, forecast: Profile | None) -> Varying:
    """A row of `fixed_mw` for each figure. Forecasts of offers and limits are schedules, so none is corrected."""
    series = SeriesConditions(actual, forecast)
    return Varying(figures, lambda stamps, lead_minutes: series.forecast(stamps, lead_minutes).fixed_mw[: len(figures)])
