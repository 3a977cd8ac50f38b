"""Markets whose right answers come from outside, among them PNNL's CPLEX prices and the ERCOT paper's Table 14."""

import json

import pytest

from orchestrator.files.markets import read_request, result_document
from tests.clearing_service.validator import validate

SMALL = "islands loop-flow minimum-up negative-price outage reserve-cascade stored-value unreachable-final virtual"
HALF_A_CENT = 0.005 + 1e-9


def load(reference, name):
    stem = reference / "clearing" / name
    return read_request(stem.with_suffix(".request.json")), json.loads(stem.with_suffix(".expected.json").read_text())


@pytest.mark.parametrize("name", [*(f"small-{name}" for name in SMALL.split()), "pnnl-real-time", "ercot-day-1"])
def test_the_answer_is_right_to_the_cent(reference, clearing, name):
    request, expected = load(reference, name)
    response = clearing.clear(request)
    validate(request, response)
    result = result_document(response)
    assert result["surplus"] == pytest.approx(expected.pop("surplus"), abs=HALF_A_CENT)
    for table, rows in expected.items():
        for row, values in rows.items():
            assert result[table][row] == pytest.approx(values, abs=HALF_A_CENT), (table, row)


def test_a_sequence_cleared_warm_reaches_each_optimum(reference, clearing):
    response = None
    for number in range(12):
        request, expected = load(reference, f"sequence/{number:02}")
        if response:
            request.warm_start.CopyFrom(response.warm_start)
        response = clearing.clear(request)
        assert response.surplus == pytest.approx(expected["surplus"], abs=HALF_A_CENT)
    validate(request, response)


def test_the_day_ahead_market_is_within_its_gap(reference, clearing):
    request, expected = load(reference, "wecc-day-ahead")
    response = clearing.clear(request)
    validate(request, response)
    assert response.gap <= 0.001
    assert expected["surplus_bound"] - 0.001 * response.production_cost <= response.surplus <= expected["surplus_bound"]
    assert response.surplus_bound >= expected["surplus"]
