import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from orchestrator.retail.agents.hvac import bid_hvacs

HOUSE = {"count": 1, "rated_kw": 3, "cop": 3.5, "UA": 600, "heat_capacity_btu_per_f": 4800, "gains_btu_per_hour": 3000}
HOUSE |= {"setpoint_f": 75, "min_f": 72, "max_f": 80, "initial_f": 75, "thrift": 0, "ProfitMargin": 0}


def temperatures_f(house, power_kw, outdoor_f):
    kept, indoor_f, found = math.exp(-house["UA"] / house["heat_capacity_btu_per_f"]), house["initial_f"], []
    for kw, outside_f in zip(power_kw, outdoor_f, strict=True):
        steady_f = outside_f + (house["gains_btu_per_hour"] - 3412.14 * house["cop"] * kw) / house["UA"]
        indoor_f = kept * indoor_f + (1 - kept) * steady_f
        found.append(indoor_f)
    return np.array(found)


@pytest.fixture(scope="module")
def bid(neighbourhood):
    def make(prices=(0.1, 0.3), outdoor_f=95, **changes):
        fleet, outdoor_f = neighbourhood(hvacs=HOUSE | changes).hvacs, np.broadcast_to(outdoor_f, len(prices))
        bids = bid_hvacs(fleet, fleet.initial_f, np.array(prices), outdoor_f)
        return bids, temperatures_f(HOUSE | changes, bids.bid_made[0], outdoor_f)

    return make


@pytest.mark.parametrize(
    ("changes", "heat_btu_per_hour", "cop"),
    [
        ({}, 15_000, 3.5),
        ({"cop": 2}, 15_000, 2),
        ({"UA": 900}, 21_000, 3.5),
        ({"gains_btu_per_hour": 0}, 12_000, 3.5),
        ({"setpoint_f": 77, "initial_f": 77}, 13_800, 3.5),
    ],
)
def test_with_no_thrift_it_removes_just_the_heat_that_comes_in(bid, changes, heat_btu_per_hour, cop):
    bids, _ = bid(**changes)
    assert bids.bid_made[0] == pytest.approx([heat_btu_per_hour / 3412.14 / cop] * 2, abs=1e-5)
    assert bids.bid_track.tolist() == [[0, 0]]


def test_the_line_spans_the_units_power_and_steepens_with_the_margin(bid):
    assert bid()[0].slope[0, 0] == pytest.approx(-0.2 / 3)
    bids, _ = bid(ProfitMargin=50, rated_kw=6)
    assert bids.slope[0, 0] == pytest.approx(-0.05)
    assert (bids.slope * bids.bid_made + bids.intercept)[0] == pytest.approx([0.1, 0.3])


def test_thrift_cools_ahead_and_coasts_but_keeps_to_the_band(bid):
    prices = [0.1] * 3 + [0.5] * 8
    bids, indoor_f = bid(prices, thrift=1)
    assert (indoor_f.min(), indoor_f.max()) == pytest.approx((72, 80))
    assert (bids.bid_made[0, 3], bids.bid_track[0, 3]) == (0, -1)
    _, narrow_f = bid(prices, thrift=1, min_f=74, max_f=76)
    assert (narrow_f.min(), narrow_f.max()) == pytest.approx((74, 76))


def test_a_heavier_house_coasts_for_longer(bid):
    light, heavy = (bid([0.5] * 6 + [0.1], thrift=1, heat_capacity_btu_per_f=btu)[0] for btu in (3000, 12_000))
    assert np.count_nonzero(light.bid_made[0, :6]) > np.count_nonzero(heavy.bid_made[0, :6])


def test_a_small_unit_must_cool_ahead_of_a_heat_wave(bid):
    bids, indoor_f = bid([0.9, 0.1, 0.1, 0.1], [80, 104, 104, 104], thrift=1, rated_kw=1, initial_f=77)
    assert bids.min_kw[0, 0] > 0
    assert indoor_f[0] < 78
    assert indoor_f[-1] == pytest.approx(80)


def test_where_the_band_cannot_be_kept_it_does_what_it_can(bid):
    assert bid(outdoor_f=120, rated_kw=0.5)[0].min_kw[0] == pytest.approx([0.5, 0.5])
    assert bid(outdoor_f=20)[0].max_kw.tolist() == [[0, 0]]


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_is_the_one_that_another_solver_finds(bid, seed):
    random = np.random.default_rng(seed)
    prices, outdoor_f = random.uniform(0.05, 0.2, 8), random.uniform(80, 100, 8)

    def loss(kw):
        cost = 0.2 * (prices - prices.min()) / np.ptp(prices) * kw / 3 + 0.001 * 0.2 * (kw / 3) ** 2
        return 100 * (cost + 0.1 * ((temperatures_f(HOUSE, kw, outdoor_f) - 75) / 8) ** 2).sum()

    def room_f(kw):
        return np.append(temperatures_f(HOUSE, kw, outdoor_f) - 72, 80 - temperatures_f(HOUSE, kw, outdoor_f))

    within = {"type": "ineq", "fun": room_f}
    best = minimize(loss, np.ones(8), method="SLSQP", bounds=[(0, 3)] * 8, constraints=within, tol=1e-12).x
    assert bid(prices, outdoor_f, thrift=0.2)[0].bid_made[0] == pytest.approx(best, abs=1e-4)


@given(st.integers(0, 10**6))
def test_any_allowed_house_leaves_its_band_only_when_its_unit_can_do_no_more(bid, seed):
    random = np.random.default_rng(seed)
    choices = {"rated_kw": [0.01, 1, 3, 1e4], "cop": [0.5, 3.5, 20], "UA": [500, 600, 1e5], "thrift": [0, 0.3, 1]}
    choices |= {
        "gains_btu_per_hour": [0, 3000, 1e6],
        "initial_f": [40, 75, 120],
        "max_f": [75.1, 80],
        "min_f": [72, 75],
    }
    house = {name: float(random.choice(values)) for name, values in choices.items()}
    house["heat_capacity_btu_per_f"] = house["UA"] * float(random.choice([0.2, 8, 100]))
    hours = random.choice([1, 5, 48])
    outdoor_f = random.uniform(*random.choice([(85, 100), (40, 130), (0, 50)]), hours)
    bids, indoor_f = bid(random.uniform(random.choice([-0.1, 0.2]), 0.2, hours), outdoor_f, **house)
    power_kw = bids.bid_made[0]
    assert ((power_kw >= 0) & (power_kw <= house["rated_kw"])).all()
    assert power_kw[indoor_f > house["max_f"] + 1e-6] == pytest.approx(house["rated_kw"])
    assert not power_kw[indoor_f < house["min_f"] - 1e-6].any()
