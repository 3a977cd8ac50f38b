from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.clock import format_stamp, parse_stamp
from orchestrator.designs.design import load_design
from orchestrator.designs.timeline import build_timeline

MIDNIGHT = parse_stamp("202402280000")
DESIGNS = {name: load_design(name) for name in ("TS", "MS", "RHF")}


def timeline(design, start=0, minutes=2880):
    return build_timeline(DESIGNS[design], MIDNIGHT + start, MIDNIGHT + start + minutes)


@pytest.mark.parametrize("design", ["TS", "MS"])
def test_the_order_of_steps_over_a_leap_day(design):
    markets = timeline(design)
    assert [market.step for market in markets] == list(range(1, 2 * 289 + 1))
    assert {step: markets[step - 1].uid.removeprefix(design) for step in (1, 2, 110, 111, 112, 578)} == {
        1: "DAM202402280000",
        2: "RTM202402280000",
        110: "RTM202402280900",
        111: "DAM202402290000",
        112: "RTM202402280905",
        578: "RTM202402292355",
    }
    assert [format_stamp(market.called) for market in markets[109:111]] == ["202402280855", "202402280900"]


@pytest.mark.parametrize(
    ("design", "real_time"), [("TS", ["PHYS"] + ["ADVS"] * 35), ("MS", ["PHYS"] + ["FWD"] * 23 + ["ADVS"] * 12)]
)
def test_intervals_and_limits(design, real_time):
    ahead, now = (market.spec for market in timeline(design)[:2])
    assert (ahead.interval_minutes, ahead.interval_kinds) == ((60,) * 36, ("FWD",) * 24 + ("ADVS",) * 12)
    assert (now.interval_minutes, list(now.interval_kinds)) == ((5,) * 36, real_time)
    assert (ahead.time_limit_s, ahead.commits_units, now.time_limit_s, now.commits_units) == (720, True, 10, False)


def test_a_late_start_first_clears_the_day_ahead_markets_that_it_needs():
    assert [market.uid for market in timeline("TS", 1435, 10)] == [
        *("TSDAM202402280000", "TSDAM202402290000", "TSRTM202402282355", "TSRTM202402290000")
    ]


def test_no_market_clears_for_after_the_end():
    assert Counter(market.spec.name for market in timeline("TS", 0, 1440)) == {"TSDAM": 1, "TSRTM": 288}


def test_an_hour_of_rhf():
    markets = timeline("RHF", 0, 60)
    assert [market.uid[:-12] for market in markets] == [
        label for first in ("RHF36", "RHF12a", "RHF12b", "RHF12c") for label in (first, "RHF2a", "RHF2b")
    ]
    assert {(market.spec.name, market.spec.time_limit_s, market.spec.commits_units) for market in markets} == {
        *(("RHF36", 25, True), ("RHF12", 15, False), ("RHF2", 10, False))
    }
    assert [Counter(markets[at].spec.interval_minutes) for at in (0, 1, 2, 3, 6, 9)] == [
        *({5: 24, 15: 40, 60: 24}, {5: 23}, {5: 22}, {5: 24, 15: 39}, {5: 24, 15: 38}, {5: 24, 15: 37})
    ]
    for market in markets:
        assert market.called == market.start - 5
        assert market.spec.interval_kinds == ("PHYS", *["FWD"] * (len(market.edges) - 2))


@pytest.mark.parametrize("design", DESIGNS)
def test_a_day_allows_a_program_an_hour(design):
    assert sum(market.spec.time_limit_s for market in timeline(design, 0, 1440)) == 3600


@given(st.sampled_from(list(DESIGNS)), st.integers(-600, 600), st.integers(1, 400))
def test_every_stamp_is_delivered_once_and_in_order(design, first, count):
    markets = timeline(design, 5 * first, 5 * count)
    delivered = np.concatenate([market.stamps(market.physical_count)[0] for market in markets])
    assert delivered.tolist() == [MIDNIGHT + 5 * (first + stamp) for stamp in range(count)]
