import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from clearing_service.request.market import read_market
from orchestrator.offers.fallback import fall_back
from participant_sandbox import UnusableOfferError
from protos.v1.clearing_pb2 import ClearRequest
from protos.v1.offer_pb2 import StorageOffer, VirtualOffer

LABELS = st.sampled_from(["TSDAM", "TSRTM", "RHF2a"])
NUMBERS = st.floats() | st.floats(-100, 700) | st.integers(-(10**400), 10**400)
LEAVES = NUMBERS | st.none() | st.booleans() | st.text(max_size=4) | st.sampled_from(["12", "True", "nan", "\ud800"])
KEYS = st.sampled_from(["202408170000", "202408170005", "202408170100", "202408181100", "", "\udfff"])
CURVES = st.lists(st.floats(-50, 300), max_size=13)
VALUES = st.recursive(
    LEAVES | CURVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3), max_leaves=5
)


def entries(message):
    return st.dictionaries(st.sampled_from([*message.DESCRIPTOR.fields_by_name, "other"]), VALUES | CURVES, max_size=6)


def assert_legal(bid, terms):
    storage, count = bid.storage, len(terms.market.spec.interval_minutes)
    read_market(
        ClearRequest(intervals=terms.market.intervals(), buses=terms.buses, storage=[storage], virtuals=bid.virtuals)
    )

    def table(blocks, field):
        return np.array([np.broadcast_to(getattr(block, field)[:], count) for block in blocks]).reshape(-1, count)

    assert (storage.id, storage.bus) == ("R1", "CISD")
    assert 128 <= storage.min_mwh <= storage.max_mwh <= 608
    assert 128 <= storage.initial_mwh <= 608
    assert storage.final_mwh <= storage.max_mwh
    assert 0 < storage.charge_efficiency <= 0.892
    assert 0 < storage.discharge_efficiency <= 1
    assert all(0 <= cost <= 2000 for name in ("rgu", "rgd", "spr", "nsp") for cost in getattr(storage, f"cost_{name}"))
    assert all(0 <= mw <= 125 for mw in (*storage.max_charge_mw, *storage.max_discharge_mw))
    assert sum(block.mwh for block in storage.stored_value_blocks) <= storage.max_mwh - storage.min_mwh + 1e-6
    assert bool(storage.stored_value_blocks) != bool(storage.charge_blocks and storage.discharge_blocks)
    virtual_sides = [side for virtual in bid.virtuals for side in (virtual.inc_blocks, virtual.dec_blocks)]
    for blocks in (storage.charge_blocks, storage.discharge_blocks, *virtual_sides):
        assert len(blocks) <= 10
        assert (table(blocks, "mw") >= 0).all()
        assert (abs(table(blocks, "price")) <= 2000).all()
    for blocks in (storage.charge_blocks, storage.discharge_blocks):
        assert table(blocks, "mw").sum(axis=0).max() <= 125 + 1e-6
    assert table([block for side in virtual_sides for block in side], "mw").sum(axis=0).max() <= 500 + 1e-6
    assert {virtual.id for virtual in bid.virtuals} <= {"p1_CISD", "p1_TH_PV"}
    if not terms.tracks_state_of_charge:
        bids, asks = (
            np.where(table(blocks, "mw") > 0, table(blocks, "price"), unused)
            for blocks, unused in ((storage.charge_blocks, -np.inf), (storage.discharge_blocks, np.inf))
        )
        assert (bids.max(axis=0) <= asks.min(axis=0)).all()


def bid_from(desk, content):
    try:
        return desk.read(content)[0]
    except UnusableOfferError:
        return fall_back(None, desk.terms)


@settings(max_examples=200)
@given(
    LABELS,
    st.booleans(),
    entries(StorageOffer),
    st.dictionaries(
        st.sampled_from(["p1_CISD", "p1_TH_PV", "p1_", "p2_CISD"]), entries(VirtualOffer) | VALUES, max_size=2
    ),
)
def test_any_json_gives_a_legal_bid(desks, label, from_clean, storage, others):
    desk, virtual = desks[label], {"block_inc_mq": 400, "block_v_mc": 9, "block_dec_mq": 90, "block_v_mv": 5}
    if from_clean:
        storage = desk.clean | {"block_soc_mq": [300, 300], "block_soc_mc": [9, 8]} | storage
        others = {key: virtual | value if isinstance(value, dict) else value for key, value in others.items()}
    assert_legal(bid_from(desk, json.dumps({"R1": storage, **others}).encode()), desk.terms)


@given(LABELS, st.floats(0, 1), st.binary(max_size=8), st.integers(0, 8))
def test_any_damage_to_the_bytes_gives_a_legal_bid(desks, label, share, noise, lost):
    content = json.dumps({"R1": desks[label].clean}).encode()
    at = int(share * len(content))
    assert_legal(bid_from(desks[label], content[:at] + noise + content[at + lost :]), desks[label].terms)
