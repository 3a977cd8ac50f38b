import numpy as np
import pytest

SMALL = {"homes": 6, "batteries": {"count": 2}, "evs": {"count": 4, "v2g": [False, True]}, "hvacs": {"count": 4}}
SMALL |= {"horizon": "30h", "window_hours": 24}
STEADY = {"price_noise_percent": 0, "price_feedback": 0}


@pytest.fixture(scope="module", params=[14, 9, 3], ids=["roomy", "tight", "hopeless"])
def results(request, simulate):
    return simulate(**SMALL, substation_limit_kw=request.param, seed=request.param)


def test_load_passes_the_limit_only_where_the_run_says_that_it_had_to(results):
    limit_kw, overload_kw = results.homes.limit_kw, results.table("overload_kw")
    assert results.table("is_congested").any()
    assert (abs(results.table("load_kw")) <= limit_kw + overload_kw + 1e-9).all()
    assert (results.table("price")[overload_kw > 0] == 1).all()
    assert any("could hold the load" in warning for warning in results.warnings) == overload_kw.any()
    assert limit_kw == 9 or overload_kw.any() == (limit_kw == 3)


def test_devices_add_up_to_the_cleared_load_and_bills_to_its_cost(results):
    assert results.table("base_kw") + results.table("power_kw").sum(axis=1) == pytest.approx(results.table("load_kw"))
    paid_upstream = results.table("supply_price") @ results.table("load_kw")
    assert results.bills.bill.sum() == pytest.approx(paid_upstream + results.summary()["congestion_rent"])


def test_charge_follows_the_meter_and_stays_in_bounds(results):
    fleet, power_kw = results.homes.storage, results.table("power_kw")[:, :6]
    away = ~fleet.available(results.table("hour")).T
    change_kwh = np.where(power_kw > 0, 0.96 * power_kw, power_kw / 0.96) - away * fleet.driving_kwh_per_hour
    stored_kwh = fleet.initial_kwh + change_kwh.cumsum(axis=0)
    assert results.table("stored_kwh") == pytest.approx(stored_kwh)
    assert ((stored_kwh >= fleet.min_kwh - 1e-9) & (stored_kwh <= fleet.max_kwh + 1e-9)).all()
    assert away.any()
    assert not power_kw[away].any()
    assert not fleet.v2g.all()
    assert (power_kw[:, fleet.v2g == 0] >= 0).all()


def test_temperatures_stay_in_their_bands(results):
    fleet = results.homes.hvacs
    for field in ("indoor_f", "thermostat_f"):
        assert ((results.table(field) >= fleet.min_f - 1e-6) & (results.table(field) <= fleet.max_f + 1e-6)).all()


def test_two_rounds_match_a_calculation_on_paper(simulate):
    """It plans 5 kW on the line p = 0.2 - 0.02 q, but only 2 kW fit, so p = 0.16. Next it sells those at 0.30."""
    battery = {"count": 1, "Rc": 5, "Lin": 0, "Lout": 0, "Cmin": 0, "ProfitMargin": 0, "dayAheadCapacity": 100}
    battery |= {"batteryLifeDegFactor": 0.01, "binding": False}
    results = simulate(
        batteries=battery, prices=[0.1, 0.3], base_load=8, ssl=10, horizon="2h", windowLength=2, **STEADY
    )
    assert results.table("price") == pytest.approx([0.16, 0.3])
    assert results.table("load_kw") == pytest.approx([10, 6])
    assert results.table("stored_kwh")[:, 0] == pytest.approx([2, 0], abs=1e-6)
    assert results.bills.bill == pytest.approx([0.32 - 0.6, 1.28 + 2.4])
    assert results.bills.saving == pytest.approx([0.28 - 0.04, -0.48])
    assert results.summary()["congestion_rent"] == pytest.approx(0.6)


def test_the_window_decides_how_far_a_battery_sees(simulate):
    def first_kw(window):
        results = simulate(
            batteries={"count": 1}, prices=[0.1, 0.11, 0.11, 0.5], horizon="1h", windowLength=window, **STEADY
        )
        return results.hours[0].power_kw[0]

    assert first_kw(3) == 0
    assert first_kw(4) > 1


def test_the_forecast_takes_on_the_devices_load_by_the_damped_share(simulate):
    results = simulate(hvacs={"count": 5}, prices=0.1, ssl=200, horizon="2h", price_feedback=0.4, damping=0.25)
    first, second = results.hours
    devices_kw = first.window_load_kw[1] - second.base_kw
    assert devices_kw > 1
    assert second.window_forecast[0] == pytest.approx(0.1 + 0.25 * 0.4 * devices_kw / 200)


def test_a_binding_fleet_changes_its_plans_less_from_round_to_round(simulate):
    def churn_kw(binding):
        batteries = {"count": 3, "binding": binding}
        results = simulate(
            batteries=batteries, homes=3, horizon="8h", window_hours=24, price_feedback=0.03, damping=0.8
        )
        windows_kw = results.table("window_load_kw")
        return abs(windows_kw[1:, :-1] - windows_kw[:-1, 1:]).sum()

    assert churn_kw(True) < churn_kw(False) / 2


def test_flat_prices_leave_an_empty_battery_at_rest(simulate):
    results = simulate(batteries={"count": 1}, prices=0.1, horizon="6h")
    assert not results.table("power_kw").any()
    assert 0 < np.ptp(results.table("price")) <= 0.008


def test_a_full_battery_waits_for_the_peak(simulate):
    battery = {"count": 1, "Cmax": 10, "Cinit": 10}
    results = simulate(batteries=battery, prices=[0.1, 0.1, 0.4, 0.4, 0.4], horizon="3h", window_hours=5)
    assert results.table("power_kw")[:2, 0].tolist() == [0, 0]
    assert results.hours[2].power_kw[0] < -1


def test_an_empty_fleet_clears_the_base_load(simulate):
    results = simulate(base_load=[5, 12], ssl=10, horizon="2h")
    assert (results.table("load_kw").tolist(), results.table("overload_kw").tolist()) == ([5, 12], [0, 2])


def test_a_trip_that_cannot_be_charged_for_is_reported(simulate):
    ev = {"count": 1, "Rc": 2, "Lin": 0, "Cmin": 0, "Cinit": 1, "leaves_at_hour": 2, "returns_at_hour": 4}
    results = simulate(evs=ev | {"driving_kwh_per_hour": 4}, horizon="5h")
    assert results.table("unmet_kwh")[:, 0] == pytest.approx([0, 0, 0, 3, 0])
    assert results.warnings == ["Trips needed 3.0 kWh more than could be charged for: ev-1."]


@pytest.mark.parametrize(("weather", "words"), [(130, "above their band: hvac-1."), (20, "below their band: hvac-1.")])
def test_weather_that_beats_the_unit_is_reported(simulate, weather, words):
    (warning,) = simulate(hvacs={"count": 1, "rated_kw": 0.5}, weather=weather, horizon="3h").warnings
    assert warning.endswith(words)


def test_without_the_market_evs_refill_at_once_and_thermostats_hold(simulate):
    ev = {"count": 1, "Rc": 4, "Lin": 0, "leaves_at_hour": 1, "returns_at_hour": 3, "driving_kwh_per_hour": 3}
    results = simulate(batteries={"count": 1}, evs=ev, hvacs={"count": 1, "setpoint_f": 72}, horizon="6h")
    assert pytest.approx(np.array([[0] * 6, [0, 0, 0, 4, 2, 0]])) == results.unmanaged.power_kw[:, :2].T
    assert results.unmanaged.indoor_f == pytest.approx(np.full((6, 1), 72))


def test_the_seed_decides_everything(simulate):
    first, again, other = (simulate(**SMALL | {"horizon": "2h"}, seed=seed).table("power_kw") for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)
