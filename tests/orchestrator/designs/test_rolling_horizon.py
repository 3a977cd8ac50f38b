from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.cases.catalogue import load_case
from orchestrator.clock import parse_stamp
from orchestrator.designs.commitment import coarsen
from orchestrator.designs.design import load_design
from orchestrator.designs.timeline import build_timeline
from orchestrator.offers.levelling import Levelling
from orchestrator.simulation.running import open_simulation, run_scenario
from orchestrator.store.arrays import unpack
from orchestrator.store.reader import RunReader
from protos.v1.battery_pb2 import BatterySpec
from protos.v1.clearing_pb2 import ClearRequest
from protos.v1.interval_pb2 import Interval
from tests.needs import ROOT

TOWNS = str(ROOT / "examples" / "cases" / "three_towns")


@pytest.fixture(scope="module")
def scenario(quick_scenario):
    return quick_scenario(case=TOWNS, design="RHF", start="202408171650", horizon="80m")


@pytest.fixture(scope="module")
def run(scenario, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rhf")
    run_scenario(scenario, folder, with_report=False)
    with RunReader(folder) as reader:
        yield reader


def test_the_hourly_market_commits_and_so_does_any_that_no_plan_covers(run):
    committing = [uid for (uid,) in run.query("SELECT uid FROM markets WHERE commits")]
    assert committing == ["RHF2a202408171650", "RHF36202408171700", "RHF36202408171800"]


def test_units_switch_on_the_hour_and_later_markets_follow(run):
    hourly, plan = run.timeline[2], run.outcome(3).commitment
    switches = hourly.edges[1:-1][np.diff(plan).any(axis=0)]
    assert len(switches)
    assert not (switches % 60).any()
    assert (run.outcome(6).commitment[:, :21] == plan[:, 3:24]).all()


def test_the_default_bidder_delivers_what_it_clears(run):
    cleared_mw, delivered_mw = np.array(run.query("SELECT cleared_mw, delivered_mw FROM battery_states")).T
    assert abs(cleared_mw).max() > 1
    assert delivered_mw == pytest.approx(cleared_mw, abs=1e-6)


def test_the_books_balance(run):
    for dollars, rent, imbalance, deviation in run.query(
        "SELECT dollars, congestion_rent, imbalance, deviation FROM deliveries"
    ):
        assert -unpack(dollars)[:, 0].sum() == pytest.approx(rent + imbalance - deviation, abs=0.01)


def test_a_resumed_run_is_the_same(run, scenario, tmp_path):
    with open_simulation(scenario, tmp_path) as simulation:
        for market in islice(simulation.markets_left, 12):
            simulation.step(market, None)
    run_scenario(scenario, tmp_path, resume=True, with_report=False)
    with RunReader(tmp_path) as resumed:
        assert resumed.query("SELECT * FROM ledger") == run.query("SELECT * FROM ledger")


def test_a_coarse_market_has_the_means_and_any_outage():
    request = ClearRequest(
        intervals=[Interval(start=str(at), minutes=length) for at, length in enumerate((15, 45, 60))]
    )
    request.generators.add(outage=[1, 0, 0], cost_rgu=[3])
    request.demands.add().blocks.add(mw=[100, 200, 50], price=[20])
    coarse = coarsen(request, 60)
    assert [(interval.start, interval.minutes) for interval in coarse.intervals] == [("0", 60), ("2", 60)]
    assert (coarse.generators[0].outage, coarse.generators[0].cost_rgu) == ([1, 0], [3])
    assert coarse.demands[0].blocks[0].mw == [175, 50]


@pytest.fixture(scope="module")
def levelling(battery):
    return Levelling(load_case("wecc", 0, {}), battery.describe(BatterySpec()))


@given(st.integers(0, 287), st.floats(128, 608))
def test_the_default_schedule_stays_within_the_battery(levelling, stamp, stored_mwh):
    start = parse_stamp("202408170000") + 5 * stamp
    (market,) = build_timeline(load_design("RHF"), start, start + 5)
    bid = levelling.bids(market, np.full(12, stored_mwh), np.zeros(12))[0]
    charge_mw, discharge_mw = (np.array(side[0].mw[:]) for side in (bid.charge_blocks, bid.discharge_blocks))
    path_mwh = stored_mwh + np.cumsum((0.892 * charge_mw - discharge_mw) * np.diff(market.edges) / 60)
    assert 128 - 1e-9 <= path_mwh.min() <= path_mwh.max() <= 608 + 1e-9
    assert not (charge_mw * discharge_mw).any()


def test_the_default_schedule_charges_in_the_sun_and_discharges_after_it(levelling):
    noon, evening = levelling.wanted_mw(np.array([parse_stamp("202408171100"), parse_stamp("202408172000")]))
    assert noon < -10 < 10 < evening
