from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.cases.ercot.costs import schedule_cost
from orchestrator.services import RefusedError
from protos.v1.clearing_pb2 import ClearRequest
from protos.v1.interval_pb2 import FWD

HOT, COLD, NO_LOAD, CHEAP, DEAR = 100, 700, 400, 10, 30


def market(minutes, load_mw, **unit):
    """A unit with start costs, and a dear one that is always on."""
    cheap = {
        "blocks": [{"mw": [100], "price": [CHEAP]}],
        "startup_mw": 100,
        "shutdown_mw": 100,
        "no_load_cost": NO_LOAD,
    }
    dear = {"blocks": [{"mw": [100], "price": [DEAR]}], "commitment": [1], "initial_on": True}
    return ClearRequest(
        intervals=[{"minutes": length, "kind": FWD} for length in minutes],
        buses=["A"],
        generators=[
            {"id": "cheap", "bus": "A", "max_mw": 100, "startup_cost": HOT, "cold_startup_cost": COLD, **cheap, **unit},
            {"id": "dear", "bus": "A", "max_mw": 100, **dear},
        ],
        fixed_loads=[{"id": "load", "bus": "A", "mw": load_mw}],
        rules={"regulation_share": 0, "spinning_multiple": 0, "non_spinning_multiple": 0, "excess_block_mw": [0]},
        options={"gap": 0},
    )


def cost_of(statuses, minutes, load_mw, initial_on, initial_minutes, cold_start_minutes):
    total, was_on, rested = 0, initial_on, initial_minutes
    for on, length, mw in zip(statuses, minutes, load_mw, strict=True):
        total += (NO_LOAD + CHEAP * mw if on else DEAR * mw) * length / 60
        if on and not was_on:
            total += COLD if rested >= cold_start_minutes else HOT
        was_on, rested = on, 0 if on else length + rested * (not was_on)
    return total


@settings(max_examples=30)
@given(
    steps=st.lists(
        st.tuples(st.sampled_from([30, 60]), st.sampled_from([0, 90]), st.booleans()), min_size=4, max_size=6
    ),
    initial_on=st.booleans(),
    initial_minutes=st.sampled_from([30, 60, 240]),
    cold_start_minutes=st.sampled_from([0, 60, 90, 120]),
)
def test_costs_agree_with_trying_every_schedule(clearing, steps, **state):
    minutes, load_mw, statuses = zip(*steps, strict=True)
    least = min(cost_of(each, minutes, load_mw, **state) for each in product([0, 1], repeat=len(steps)))
    assert clearing.clear(market(minutes, load_mw, **state)).production_cost == pytest.approx(least)

    fixed = market(minutes, load_mw, commitment=list(map(int, statuses)), **state)
    response, expected = clearing.clear(fixed), cost_of(statuses, minutes, load_mw, **state)
    assert response.production_cost == pytest.approx(expected)
    on, mw = (np.array([getattr(award, name) for award in response.awards[:2]]) for name in ("commitment", "power_mw"))
    assert schedule_cost(fixed.generators, fixed, on, mw).sum() == pytest.approx(expected)


def test_a_cold_start_may_not_be_the_cheaper(clearing):
    with pytest.raises(RefusedError, match=r"generators\[0\].cold_startup_cost .* below startup_cost"):
        clearing.clear(market([60], [0], cold_startup_cost=HOT - 1))
