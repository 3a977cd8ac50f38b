import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.services import RefusedError
from protos.v1.retail_pb2 import BID_SIDE_BUY, BID_SIDE_SELL, ClearRetailRequest, RetailBid, Thermostat


def bid(**changes):
    """Wants 3 kW at $0.10, and 1 kW less for each cent more."""
    usual = {"id": "a", "slope": [-0.01], "intercept": [0.13], "side": [BID_SIDE_BUY], "min_kw": [-5], "max_kw": [5]}
    return RetailBid(**usual | changes)


def market(**changes):
    usual = {"supply_price": [0.1], "substation_limit_kw": 10, "max_price": 1, "data_points": 101, "bids": [bid()]}
    return ClearRetailRequest(**usual | changes)


def test_three_hours_match_a_calculation_on_paper(clearing):
    """With q(a) = 13 - 100 p and q(b) = 7 - 50 p: 5 + 5 fits; 8 + 20 - 150 p = 10 at p = 0.12; 12 + 0 cannot."""
    thermostat = Thermostat(min_f=70, max_f=78, rated_kw=4)
    cooler = bid(id="b", slope=[-0.02], intercept=[0.14], min_kw=[0], max_kw=[4], thermostat=thermostat)
    result = clearing.clear_retail(market(supply_price=[0.1] * 3, base_load_kw=[4, 8, 12], bids=[bid(), cooler]))
    assert [period.price for period in result.periods] == pytest.approx([0.1, 0.12, 1])
    assert [period.load_kw for period in result.periods] == pytest.approx([9, 10, 12])
    assert [period.is_congested for period in result.periods] == [False, True, True]
    assert [period.overload_kw for period in result.periods] == [0, 0, 2]
    assert result.awards[0].power_kw == pytest.approx([3, 1, 0])
    assert result.awards[1].power_kw == pytest.approx([2, 1, 0])
    assert result.awards[1].thermostat_f == pytest.approx([74, 76, 78])
    assert not result.awards[0].thermostat_f


@pytest.mark.parametrize(
    ("changes", "powers_kw"),
    [
        ({}, [5, 3, 0, 0]),
        ({"side": [BID_SIDE_SELL]}, [0, 0, -1, -5]),
        ({"side": []}, [0, 0, 0, 0]),
        ({"reluctance": 0}, [5, 3, -1, -5]),
        ({"reluctance": 0.05}, [5, 3, 0, -2]),
        ({"side": [], "reluctance": 0.05}, [3, 0, 0, -2]),
        ({"side": [], "min_kw": [2]}, [2, 2, 2, 2]),
    ],
)
def test_a_device_leaves_its_planned_side_only_as_its_reluctance_allows(clearing, changes, powers_kw):
    result = clearing.clear_retail(market(supply_price=[0.05, 0.1, 0.14, 0.2], bids=[bid(**changes)]))
    assert result.awards[0].power_kw == pytest.approx(powers_kw)


def test_congested_exports_lower_the_price(clearing):
    result = clearing.clear_retail(market(supply_price=[0.1, 0.1], base_load_kw=[-14, -16]))
    assert [(period.price, period.load_kw, period.overload_kw) for period in result.periods] == [
        pytest.approx((0.09, -10, 0)),
        pytest.approx((0, -11, 1)),
    ]


def test_the_price_rises_no_further_than_needed_where_demand_is_flat_at_the_limit(clearing):
    (period,) = clearing.clear_retail(market(base_load_kw=[10])).periods
    assert (period.price, period.overload_kw) == (pytest.approx(0.13), 0)


def test_energy_is_never_sold_below_the_supply_price(clearing):
    (period,) = clearing.clear_retail(market(supply_price=[3], base_load_kw=[12])).periods
    assert (period.price, period.overload_kw) == (3, 2)


def test_no_bids_leave_the_base_load(clearing):
    result = clearing.clear_retail(market(bids=[], base_load_kw=[7], data_points=3))
    assert (result.periods[0].load_kw, result.periods[0].demand_kw, result.curve_prices) == (7, [7] * 3, [0, 0.5, 1])


@given(st.integers(0, 10**6))
def test_any_market_balances_and_keeps_the_limit_or_says_so(clearing, seed):
    random, periods = np.random.default_rng(seed), 5
    bids = []
    for number in range(random.integers(1, 8)):
        min_kw, max_kw = np.sort(random.uniform(-5, 7, (2, periods)), axis=0)
        line = {"slope": -(10 ** random.uniform(-4, -1, periods)), "intercept": random.uniform(-0.1, 0.5, periods)}
        habits = {"side": random.integers(0, 3, periods).tolist(), "reluctance": [None, 0.05][number % 2]}
        bids.append(bid(id=str(number), min_kw=min_kw, max_kw=max_kw, **line, **habits))
    # Supply prices that lie on the curve's points, so that the curve can be checked against the awards.
    points, base_kw = random.integers(0, 40, periods), random.uniform(-15, 15, periods)
    result = clearing.clear_retail(market(supply_price=points / 100, base_load_kw=base_kw, bids=bids))
    awards_kw = np.array([award.power_kw[:] for award in result.awards])
    assert (awards_kw >= [each.min_kw[:] for each in bids]).all()
    assert (awards_kw <= [each.max_kw[:] for each in bids]).all()
    for at, period in enumerate(result.periods):
        assert base_kw[at] + awards_kw[:, at].sum() == pytest.approx(period.load_kw)
        assert (np.diff(period.demand_kw) <= 0).all()
        if period.overload_kw:
            assert abs(period.load_kw) == pytest.approx(10 + period.overload_kw)
            assert period.price == (period.load_kw > 0)
        elif period.is_congested:
            assert abs(period.load_kw) == pytest.approx(10, abs=1e-9)
            assert abs(period.demand_kw[points[at]]) > 10
        else:
            assert abs(period.load_kw) <= 10
            assert period.load_kw == pytest.approx(period.demand_kw[points[at]], abs=1e-7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"supply_price": []}, "supply_price: has 0 values"),
        ({"supply_price": [0.1] * 1001}, "supply_price: has 1001 values"),
        ({"supply_price": [0.1, math.nan]}, r"supply_price\[1\]: is nan"),
        ({"base_load_kw": [1, 2]}, "base_load_kw: has 2 values"),
        ({"substation_limit_kw": -1}, "substation_limit_kw: is -1"),
        ({"max_price": 0}, r"max_price: is 0 \$/kWh"),
        ({"data_points": 1}, "data_points: is 1"),
        ({"bids": [bid(), bid()]}, r"bids\[1\].id .* used twice"),
        ({"bids": [bid(slope=[0])]}, r"bids\[0\].slope .* must fall"),
        ({"bids": [bid(intercept=[])]}, r"bids\[0\].intercept .* is missing"),
        ({"bids": [bid(min_kw=[6])]}, r"bids\[0\].min_kw .* above max_kw"),
        ({"bids": [bid(side=[7])]}, r"bids\[0\].side"),
        ({"bids": [bid(reluctance=-1)]}, r"bids\[0\].reluctance"),
        ({"bids": [bid(thermostat=Thermostat(min_f=70, max_f=78))]}, r"bids\[0\].thermostat .* rated_kw"),
        ({"supply_price": [0.1] * 1000, "bids": [bid()] * 5001}, "bids: there are 5,001; give at most 5,000"),
    ],
)
def test_a_bad_request_is_refused_by_its_field(clearing, changes, message):
    with pytest.raises(RefusedError, match=message):
        clearing.clear_retail(market(**changes))
