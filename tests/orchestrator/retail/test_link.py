import csv

import numpy as np
import pytest

from orchestrator.errors import UserError
from orchestrator.retail.attachments import BIDDING_ID, FIXED_ID, stored_hours
from orchestrator.retail.report_sections import sections
from orchestrator.retail.wholesale_bid import BLOCKS, wholesale_bid
from orchestrator.simulation.running import open_simulation
from orchestrator.simulation.setup import set_up
from orchestrator.store.reader import RunReader
from tests.needs import ROOT

SCALE, MARKUP = 2000, 0.04
CASE = str(ROOT / "examples" / "cases" / "three_towns")


@pytest.fixture(scope="module")
def linked(quick_scenario):
    """Four stamps: two on each side of 19:00."""

    def make(**changes):
        homes = {"homes": 5, "window_hours": 6, "batteries": {"count": 2, "Cinit": 4}}
        retail = {"bus": "city", "scale": SCALE, "markup_per_kwh": MARKUP, "neighbourhood": homes} | changes
        return quick_scenario(case=CASE, start="202408171850", horizon="20m", extensions={"retail": retail})

    return make


def run(scenario, folder, steps=None):
    with open_simulation(scenario, folder, resume=True) as simulation:
        return simulation.setup, [simulation.step(market, None) for market in simulation.markets_left[:steps]]


@pytest.fixture(scope="module")
def whole(linked, tmp_path_factory):
    folder = tmp_path_factory.mktemp("linked")
    return folder, *run(linked(), folder)


def test_a_curve_becomes_blocks_as_on_paper():
    """From 50 kW at $0.10 to 10 kW at $0.20, a thousand times over: 10 MW fixed, and blocks of 1 MW."""
    bid = wholesale_bid(np.array([0, 0.1, 0.2, 1]), np.array([[50, 50, 10, 10], [7] * 4]), 1000, 0.03)
    assert (bid.fixed_mw.tolist(), bid.block_mw.tolist()) == ([10, 7], [1, 0])
    assert bid.block_price[:, 0] == pytest.approx(168.75 - 2.5 * np.arange(40))


def test_the_bus_price_comes_back_and_the_homes_take_what_they_were_awarded(whole):
    folder, setup, records = whole
    rows = [row for row, resource in enumerate(setup.resources) if resource.id in (BIDDING_ID, FIXED_ID)]
    assert [setup.resources[row].bus for row in rows] == ["City", "City"]
    physical = [record.outcome for record in records if record.market.physical_count]
    lmp = np.array([outcome.lmp[list(setup.case.system.buses).index("City"), 0] for outcome in physical])
    awarded_kw = np.array([-outcome.awards_mw[rows, 0, 0].sum() * 1000 / SCALE for outcome in physical])
    with RunReader(folder) as stored:
        hours, (section,) = stored_hours(stored), sections(stored)
    assert len(section.blocks) == len(hours) == 2
    for hour, stamps in zip(hours, (slice(2), slice(2, 4)), strict=True):
        assert hour.supply_price == pytest.approx(lmp[stamps].mean() / 1000 + MARKUP)
        assert hour.load_kw == pytest.approx(awarded_kw[stamps].mean(), abs=np.ptp(hour.curve_kw) / BLOCKS / 2)
        assert abs(hour.load_kw - hour.base_kw) > 1
    with (folder / "retail" / "hours.csv").open() as file:
        assert [row["time"] for row in csv.DictReader(file)] == ["2024-08-17 18:00", "2024-08-17 19:00"]


def test_homes_answer_a_price_far_above_the_retail_cap_as_they_bid(linked, tmp_path):
    homes = {"homes": 5, "window_hours": 6, "max_price": 0.001, "batteries": {"count": 2, "Cinit": 6}}
    setup, records = run(linked(neighbourhood=homes), tmp_path)
    with RunReader(tmp_path) as stored:
        hour = stored_hours(stored)[-1]
    rows = [row for row, resource in enumerate(setup.resources) if resource.id in (BIDDING_ID, FIXED_ID)]
    awarded_kw = -np.mean([record.outcome.awards_mw[rows, 0, 0].sum() for record in records[-2:]]) * 1000 / SCALE
    assert hour.price > MARKUP
    assert hour.load_kw == pytest.approx(awarded_kw, abs=2.3 * 5 / BLOCKS)


def test_a_large_neighbourhood_moves_the_wholesale_market(linked, whole, tmp_path):
    (small,) = run(linked(scale=1), tmp_path, 1)[1]
    assert whole[2][0].outcome.production_cost > small.outcome.production_cost + 100


def test_a_market_of_twelve_physical_intervals_delivers_its_hour(quick_scenario, tmp_path):
    design = tmp_path / "hourly.toml"
    design.write_text(
        'name = "Hourly"\n[[markets]]\nname = "HRTM"\nperiod_minutes = 60\nlead_minutes = 60\n'
        'durations = [[12, 5]]\nkinds = [[12, "PHYS"]]\ntime_limit_s = 10\n'
    )
    retail = {"bus": "Hills", "markup_per_kwh": 0, "neighbourhood": {"homes": 2, "window_hours": 1}}
    scenario = quick_scenario(
        case=CASE, design=str(design), start="202408171200", horizon="2h", extensions={"retail": retail}
    )
    records = run(scenario, tmp_path / "run")[1]
    with RunReader(tmp_path / "run") as stored:
        prices = [hour.supply_price for hour in stored_hours(stored)]
    assert prices == pytest.approx([record.outcome.lmp[0].mean() / 1000 for record in records])
    assert len(prices) == 2


def test_a_run_resumed_at_every_step_gives_the_same_result(linked, whole, tmp_path):
    for expected in whole[2]:
        (record,) = run(linked(), tmp_path, 1)[1]
        assert np.array_equal(record.outcome.awards_mw, expected.outcome.awards_mw)
    for name in ("hours.csv", "devices.csv", "rounds.csv", "summary.json"):
        assert (tmp_path / "retail" / name).read_text() == (whole[0] / "retail" / name).read_text()


def test_a_run_does_not_resume_with_other_homes(linked, tmp_path):
    homes = tmp_path / "homes.toml"
    homes.write_text("homes = 2\n")
    run(linked(neighbourhood=str(homes)), tmp_path / "run", 1)
    homes.write_text("homes = 3\n")
    with pytest.raises(UserError, match="files have changed since this run began"):
        run(linked(neighbourhood=str(homes)), tmp_path / "run")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bus": "Citty"}, "extensions.retail.bus: Three towns has no bus 'Citty'; try City"),
        ({"markup_per_kwh": 50}, r"extensions.retail: markup_per_kwh: is 50; .* \$/kWh"),
        ({"neighbourhood": {"evs": {"Rc": 0}}}, "extensions.retail.neighbourhood: evs: Rc is 0; .* kW"),
        ({"neighbourhood": "nowhere.toml"}, "nowhere.toml: there is no such file"),
    ],
)
def test_a_bad_placement_is_refused(linked, changes, message):
    with pytest.raises(UserError, match=message):
        set_up(linked(**changes))
