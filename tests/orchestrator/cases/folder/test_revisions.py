"""Forecasts that forecast_error.csv has revised as their time nears."""

import numpy as np
import pytest

from orchestrator.cases.catalogue import load_case
from orchestrator.cases.folder.writer import write_case
from orchestrator.clock import DAY_MINUTES, parse_stamp
from orchestrator.errors import UserError

START = parse_stamp("202408170000")
DAY = START + np.arange(0, DAY_MINUTES, 5)
TOWN = {"buses": "id A", "units": "id,bus,max_mw,price gas,A,500,20", "loads": "id,bus North,A South,A"}


def steady(**mw):
    rows = (f"2024-08-17T{hour:02}:00,{','.join(map(str, mw.values()))}" for hour in range(24))
    return " ".join([f"time,{','.join(mw)}", *rows])


def seen(case, lead_minutes, stamps=DAY):
    return np.vstack(list(vars(case.conditions.forecast(stamps, 0 * stamps + lead_minutes)).values()))


def test_wecc_gives_the_same_forecasts_at_every_lead_after_one_export_and_after_two(tmp_path):
    copy = case = load_case("wecc", 3, {})
    for name in ("first", "second"):
        write_case(copy, tmp_path / name, START, START + DAY_MINUTES)
        copy = load_case(str(tmp_path / name), 0, {})
        assert not copy.notes
        for lead_minutes in (0, 5, 60, 175, 900, DAY_MINUTES, 2000):
            # wecc rounds to 0.0001 MW, and three rounded figures go into a revised one.
            np.testing.assert_allclose(seen(copy, lead_minutes), seen(case, lead_minutes), rtol=0, atol=3e-4)


def test_a_forecast_goes_from_the_day_ahead_one_to_the_actual_by_random_steps(write_folder):
    series = {"actual": steady(North=200, South=80), "forecast": steady(North=100, South=50)}
    folder = write_folder("repeats = true", **TOWN, **series, forecast_error=steady(North=10))
    case, stamps = load_case(str(folder), 0, {}), START + np.arange(0, 60 * DAY_MINUTES, 60)
    assert (seen(case, DAY_MINUTES).T == [100, 50]).all()
    assert abs(seen(case, 5)[0] - 200).max() < 4
    north, south = seen(case, DAY_MINUTES // 2, stamps)
    # Half way along a Brownian bridge, the standard deviation is half that of the free walk's end.
    assert (north.mean(), north.std()) == pytest.approx((150, 5), abs=1.5)
    assert (south == 50).all()
    other = load_case(str(folder), 0, {"revision_seed": 1})
    assert (seen(other, 60)[0] != seen(case, 60)[0]).all()


def test_errors_need_forecasts(write_folder):
    folder = write_folder(**TOWN, actual=steady(North=2, South=1), forecast_error=steady(North=1))
    with pytest.raises(UserError, match=r"has no forecast\.csv; add it, or remove forecast_error\.csv"):
        load_case(str(folder), 0, {})
