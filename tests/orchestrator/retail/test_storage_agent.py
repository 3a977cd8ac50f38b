import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from orchestrator.retail.agents.storage import LastCleared, bid_storage

# Lossless and free of wear, so that its plans can be worked out by head.
IDEAL = {"count": 1, "Rc": 5, "Rd": 5, "Lin": 0, "Lout": 0, "Cmin": 0, "Cmax": 10, "Cinit": 0, "ProfitMargin": 0}
IDEAL |= {"BindingObjFunc": False, "batteryLifeDegFactor": 0, "bidSpread": 1, "dayAheadCapacity": 100}
CHEAP_THEN_DEAR = (0.1, 0.3)


@pytest.fixture
def bid(neighbourhood):
    def make(prices=CHEAP_THEN_DEAR, available=None, last=None, **changes):
        """It is an EV if it is told when it is available."""
        fleet = neighbourhood(**{"evs" if available else "batteries": IDEAL | changes}).storage
        available = np.array([available or [1] * len(prices)], bool)
        last = last and LastCleared(np.array(last[0]), np.array([last[1]], float))
        return bid_storage(fleet, fleet.initial_kwh, np.array(prices), available, last)

    return make


def plan(*kw):
    return pytest.approx(np.array([kw], float), abs=1e-5)


def test_a_battery_matches_a_calculation_on_paper(bid):
    """It earns 0.012 q - 0.002 q^2, which is most at q = 3. The slope is -0.012 / 10 x 1.25."""
    bids = bid((0.1, 0.112), ProfitMargin=25)
    assert bids.bid_made == plan(3, -3)
    assert bids.slope == pytest.approx(np.full((1, 2), -0.0015))
    assert bids.intercept == pytest.approx(np.array([[0.1045, 0.1075]]))
    assert bids.bid_track.tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("changes", "kw"),
    [
        ({}, (5, -5)),
        ({"Rc": 2}, (2, -2)),
        ({"Rd": 3}, (3, -3)),
        ({"Lin": 20}, (5, -4)),
        ({"Lout": 20}, (5, -4)),
        ({"Lin": 20, "Cmax": 2}, (2.5, -2)),
        ({"Cmax": 4}, (4, -4)),
        ({"Cinit": 4}, (1, -5)),
        ({"Cmin": 3, "Cinit": 4}, (4, -5)),
        ({"Cinit": 10}, (-5, -5)),
        ({"Cmax": 0}, (0, 0)),
        ({"batteryLifeDegFactor": 0.096}, (2, -2)),
        ({"batteryLifeDegFactor": 0.11}, (0, 0)),
        ({"dayAheadCapacity": 80}, (4, -4)),
        ({"dayAheadCapacity": 0}, (0, 0)),
        ({"ProfitMargin": 50}, (5, -5)),
    ],
)
def test_each_parameter_shapes_the_plan(bid, changes, kw):
    assert bid(**changes).bid_made == plan(*kw)


def test_bid_spread_spreads_a_purchase_over_hours(bid):
    prices = (0.1, 0.15, 0.3, 0.4)
    assert bid(prices, Cmax=5).bid_made == plan(5, 0, 0, -5)
    assert bid(prices, Cmax=5, bidSpread=2).bid_made == plan(2.5, 2.5, -2.5, -2.5)


def test_capacity_kept_from_the_plan_is_still_offered_to_the_market(bid):
    assert bid(dayAheadCapacity=40).max_kw == plan(5, 5)


def test_profit_margin_steepens_the_line_about_the_plan(bid):
    for margin, slope in ((0, -0.02), (50, -0.03)):
        bids = bid(ProfitMargin=margin)
        assert bids.slope == pytest.approx(np.full((1, 2), slope))
        assert bids.slope * bids.bid_made + bids.intercept == pytest.approx(np.array([CHEAP_THEN_DEAR]))


def test_a_binding_agent_leans_to_the_last_cleared_quantity_and_price(bid):
    """It earns (0.112 - p) q - 0.002 q^2 - 0.002 (q - last)^2, where p is halfway to the last price."""
    prices = (0.1, 0.112)
    assert bid(prices, last=([0.108], [0])).bid_made == plan(3, -3)
    assert bid(prices, last=([0.1], [0]), BindingObjFunc=True).bid_made == plan(1.5, -1.5)
    assert bid(prices, last=([0.1], [5]), BindingObjFunc=True).bid_made == plan(4, -4)
    assert bid(prices, last=([0.108], [0]), BindingObjFunc=True).bid_made == plan(1, -1)


def test_flat_prices_give_no_bid_and_a_falling_line(bid):
    bids = bid([0.1] * 4)
    assert bids.bid_track.tolist() == [[-1] * 4]
    assert not bids.bid_made.any()
    assert bids.slope == pytest.approx(np.full((1, 4), -0.001))


def test_a_full_battery_offers_to_buy_nothing(bid):
    bids = bid((0.1, 0.3, 0.3), Cinit=10)
    assert bids.bid_made == plan(0, -5, -5)
    assert (bids.min_kw[0, 0], bids.max_kw[0, 0]) == (-5, 0)


def test_v2g_sells_and_v1g_does_not(bid):
    assert bid(available=[1, 1], V2G=True).bid_made == plan(5, -5)
    one_way = bid(available=[1, 1], V2G=False, Cinit=8)
    assert one_way.bid_made == plan(0, 0)
    assert (one_way.min_kw >= 0).all()
    assert one_way.slope[0, 0] == pytest.approx(-0.04)


@pytest.mark.parametrize(("use_kwh", "kw"), [(0, (0, 0, 0, 0)), (2, (0, 4, 0, 0)), (4, (3, 5, 0, 0))])
def test_an_ev_charges_for_its_trip_as_cheaply_as_it_can(bid, use_kwh, kw):
    bids = bid((0.2, 0.1, 0.01, 0.9), available=[1, 1, 0, 0], V2G=True, Rd=0, EV_hourly_consumption=use_kwh)
    assert bids.bid_made == plan(*kw)
    # What cannot wait is bought at any price, and nothing is traded while away.
    assert bids.min_kw == plan(*kw)
    assert not bids.max_kw[0, 2:].any()
    assert bids.bid_track[0, 2:].tolist() == [-1, -1]


def test_an_ev_that_cannot_make_its_trip_charges_flat_out(bid):
    assert bid((0.9, 0.1), available=[1, 0], EV_hourly_consumption=8, dayAheadCapacity=50).bid_made == plan(5, 0)


def test_a_night_shift_is_away_over_midnight(neighbourhood):
    fleet = neighbourhood(evs={"count": 1, "leaves_at_hour": 22, "returns_at_hour": 2}).storage
    assert np.flatnonzero(~fleet.available(np.arange(24))).tolist() == [0, 1, 22, 23]


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_is_the_one_that_another_solver_finds(bid, seed):
    prices = np.random.default_rng(seed).uniform(0.02, 0.2, 8)

    def charge_kwh(stored):
        return 6 + np.cumsum(stored[:8] - stored[8:])

    def loss(stored):
        bought, sold = stored[:8] / 0.96, stored[8:] * 0.9
        return 100 * (prices * (bought - sold) + 0.01 * (bought + sold) + 0.001 * (bought + sold) ** 2).sum()

    within = {"type": "ineq", "fun": lambda stored: np.append(charge_kwh(stored) - 2, 10 - charge_kwh(stored))}
    best = minimize(loss, np.zeros(16), method="SLSQP", bounds=[(0, 4)] * 16, constraints=within, tol=1e-12).x
    bids = bid(prices, Lin=4, Lout=10, Cmin=2, Cinit=6, batteryLifeDegFactor=0.01, dayAheadCapacity=80)
    assert bids.bid_made[0] == pytest.approx(best[:8] / 0.96 - best[8:] * 0.9, abs=1e-4)


@given(st.integers(0, 10**6))
def test_any_allowed_ev_gets_a_plan_within_its_bounds(neighbourhood, seed):
    random = np.random.default_rng(seed)
    max_kwh, hours = random.choice([0, 0.5, 60, 1e5]), random.choice([1, 5, 48])
    min_kwh = max_kwh * random.choice([0, 0.2, 1])
    choices = {"Rc": [0.01, 7, 1e4], "Rd": [0, 7, 1e4], "Lin": [0, 4, 90], "Lout": [0, 4, 90], "V2G": [0, 1]}
    choices |= {"EV_hourly_consumption": [0, 2, 1000], "dayAheadCapacity": [0, 80, 100], "wear_per_kwh": [0, 0.01, 10]}
    settings = {name: float(random.choice(values)) for name, values in choices.items()}
    settings |= {"count": 2, "Cmin": float(min_kwh), "Cmax": float(max_kwh)}
    fleet, available = neighbourhood(evs=settings).storage, random.random((2, hours)) < 0.7
    stored_kwh = np.array([random.choice([min_kwh, max_kwh]), random.uniform(min_kwh, max_kwh)])
    prices = random.choice([0.1, 10, 100]) * random.uniform(random.choice([-0.1, 0.3, 1]), 1, hours)
    plan_kw = bid_storage(fleet, stored_kwh, prices, available).bid_made
    assert not plan_kw[~available].any()
    assert (plan_kw <= settings["Rc"] * (1 + 1e-12)).all()
    assert (plan_kw >= -settings["Rd"] * settings["V2G"]).all()
    for hour, kw in enumerate(plan_kw.T):
        stored_kwh = stored_kwh + np.where(kw > 0, kw * (1 - settings["Lin"] / 100), kw / (1 - settings["Lout"] / 100))
        assert ((min_kwh - 1e-9 <= stored_kwh) & (stored_kwh <= max_kwh + 1e-9)).all()
        stored_kwh = np.maximum(stored_kwh - settings["EV_hourly_consumption"] * ~available[:, hour], min_kwh)
