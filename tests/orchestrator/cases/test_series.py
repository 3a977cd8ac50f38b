import numpy as np
import pytest

from orchestrator.cases.series import Outage, Profile, SeriesConditions

NONE = np.zeros((0, 1))


def hourly(mw, cycles=True):
    return Profile(0, 60, NONE, NONE, np.array([mw], float), cycles)


@pytest.mark.parametrize(("cycles", "expected"), [(True, [47, 0, 0, 47, 1]), (False, [23, 0, 0, 47, 25])])
def test_beyond_its_ends_the_whole_series_or_its_nearest_day_repeats(cycles, expected):
    assert hourly(range(48), cycles).at(np.array([-5, 0, 55, 47 * 60, 49 * 60]))[2].tolist() == [expected]


def test_a_known_error_fades_from_the_forecast_and_the_future_stays_hidden():
    conditions = SeriesConditions(hourly([120, 999, 999, 999]), hourly([100, 100, 100, 0]), correction_minutes=120)
    ahead = np.array([0, 60, 120, 180])
    assert conditions.forecast(ahead, ahead).fixed_mw.tolist() == [[120, 110, 100, 0]]


def test_an_outage_is_known_only_once_it_has_begun():
    conditions = SeriesConditions(hourly([1]), outages=[Outage(1, 60, 120)], generators=2)
    assert not conditions.outages(np.array([0, 60, 120]), 55).any()
    assert conditions.outages(np.array([0, 60, 120]), 60).tolist() == [[False] * 3, [False, True, False]]
