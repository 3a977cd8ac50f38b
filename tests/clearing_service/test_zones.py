"""Reserve zones, and the rules that differ by direction."""

import pytest

from orchestrator.services import RefusedError
from protos.v1.clearing_pb2 import ClearRequest
from protos.v1.interval_pb2 import FWD

NO_RESERVE = {"regulation_share": 0, "spinning_multiple": 0, "non_spinning_multiple": 0, "excess_block_mw": [0]}


def market(minutes=60, west_mw=100, **rules):
    """100 MW of load at each of two buses. The west has 150 MW at $10, the east 200 MW at $40."""
    room = {"regulation_up_mw": 200, "regulation_down_mw": 200, "commitment": [1], "initial_on": True}
    return ClearRequest(
        intervals=[{"minutes": minutes, "kind": FWD}],
        buses=["W", "E"],
        lines=[{"id": "tie", "from_bus": "W", "to_bus": "E", "reactance": 1}],
        generators=[
            {"id": bus, "bus": bus, "max_mw": mw, "blocks": [{"mw": [mw], "price": [price]}], **room}
            for bus, mw, price in (("W", 150, 10), ("E", 200, 40))
        ],
        fixed_loads=[{"id": "LW", "bus": "W", "mw": [west_mw]}, {"id": "LE", "bus": "E", "mw": [100]}],
        rules=NO_RESERVE | rules,
    )


def by_name(series):
    return {each.name: each.values[0] for each in series}


@pytest.mark.parametrize("minutes", [5, 60])
def test_up_reserve_in_a_zone_is_priced_at_the_sale_forgone(clearing, minutes):
    response = clearing.clear(market(minutes, reserve_zones=[{"name": "west", "buses": ["W"], "up_share": 0.2}]))
    assert [response.awards[0].power_mw[0], response.awards[0].rgu_mw[0]] == pytest.approx([130, 20])
    assert by_name(response.zone_prices) == pytest.approx({"west.RGU": 30, "west.RGD": 0})
    assert by_name(response.reserve_prices)["RGU"] == 0


def test_down_reserve_keeps_a_dear_zone_running(clearing):
    zones = [{"name": "west", "buses": ["W"]}, {"name": "east", "buses": ["E"], "down_share": 0.7}]
    response = clearing.clear(market(reserve_zones=zones))
    assert response.awards[1].power_mw[0] == pytest.approx(70)
    assert [(each.name, each.values[0]) for each in response.zone_prices] == [
        ("west.RGU", 0),
        ("west.RGD", 0),
        ("east.RGU", 0),
        ("east.RGD", 30),
    ]


def test_batteries_hold_a_zones_reserve(clearing):
    request = market(reserve_zones=[{"name": "west", "buses": ["W"], "up_share": 0.2}])
    for name, bus, price in (("a", "W", 4), ("b", "W", 4), ("outside", "E", 1)):
        request.storage.add(id=name, bus=bus, max_charge_mw=[0], max_discharge_mw=[50], cost_rgu=[price])
    response = clearing.clear(request)
    assert [sum(award.rgu_mw) for award in response.awards[-3:]] == pytest.approx([10, 10, 0])
    assert by_name(response.zone_prices)["west.RGU"] == pytest.approx(4)


def test_a_zone_that_is_short_pays_the_shortage_price(clearing):
    response = clearing.clear(market(reserve_zones=[{"name": "west", "buses": ["W"], "up_share": 2}]))
    assert [(found.kind, found.subject, found.amount) for found in response.violations] == [
        ("reserve_shortage", "west.RGU", pytest.approx(50))
    ]
    assert by_name(response.zone_prices)["west.RGU"] == pytest.approx(250)


@pytest.mark.parametrize(("up", "down"), [(0.1, 0.3), (0, 0.2), (0.2, 0)])
def test_the_two_directions_have_their_own_shares(clearing, up, down):
    request = market(regulation_share=up, regulation_down_share=down)
    for unit in request.generators:
        unit.cost_rgu[:] = unit.cost_rgd[:] = [1]
    awards = clearing.clear(request).awards
    held = [sum(sum(getattr(award, name)) for award in awards) for name in ("rgu_mw", "rgd_mw")]
    assert held == pytest.approx([200 * up, 200 * down])


@pytest.mark.parametrize(
    ("west_mw", "rules", "price"),
    [(400, {"excess_penalty": 70}, 500), (-300, {"excess_penalty": 70}, -70), (-300, {}, -500)],
)
def test_excess_has_its_own_penalty(clearing, west_mw, rules, price):
    request = market(
        west_mw=west_mw, energy_penalty=500, shortage_price={"RGU": 0, "RGD": 0, "SPR": 0, "NSP": 0}, **rules
    )
    assert by_name(clearing.clear(request).lmp)["W"] == pytest.approx(price)


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        ([{"name": "a", "buses": ["X"]}], r"reserve_zones\[0\].buses: 'X' is not in buses"),
        ([{"name": "a"}], r"reserve_zones\[0\].buses: there are none"),
        ([{"name": "a", "buses": ["W"]}, {"name": "b", "buses": ["W"]}], r"reserve_zones\[1\].buses: 'W' is in an"),
        ([{"name": "a", "buses": ["W"]}, {"name": "a", "buses": ["E"]}], r"reserve_zones\[1\].name: 'a' is used twice"),
        ([{"name": "a", "buses": ["W"], "up_share": -1}], r"reserve_zones\[0\].up_share: is -1"),
    ],
)
def test_bad_zones_are_refused(clearing, zones, message):
    with pytest.raises(RefusedError, match=message):
        clearing.clear(market(reserve_zones=zones))
