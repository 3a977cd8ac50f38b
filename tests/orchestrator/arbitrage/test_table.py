from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.arbitrage import solve
from orchestrator.arbitrage.table import paper_efficiency, paper_strike
from orchestrator.errors import UserError


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"as_published": True}, [(69.4718489404, 119, 238)]),
        ({"as_published": True, "cycles": 2}, [(21.2345491071, 34, 72), (29.1980770365, 284, 238)]),
        ({"as_published": True, "full_at": 50}, [(-0.524471527939, 34, 47)]),
        ({"full_at": 500}, [(69.4718489404, 119, 238)]),
        ({"cycles": 2}, [(21.2345491071, 34, 72), (68.1508365129, 155, 238)]),
        ({"full_at": 50}, [(41.9538305649, 34, 238)]),
    ],
)
def test_the_papers_inputs(reference, options, expected):
    prices = np.loadtxt(reference / "arbitrage" / "price.csv", skiprows=1)
    dispatch = solve(prices, paper_efficiency(288), paper_strike(288), charge_steps=3, **options)
    found = [(cycle.value, cycle.charge, cycle.discharge) for cycle in dispatch.cycles]
    assert found == [pytest.approx(cycle, abs=1e-6) for cycle in expected]


def test_the_strike_is_by_charge_step_and_can_move_the_cycle():
    strike = np.zeros((4, 4))
    strike[0] = 6
    (cycle,) = solve([10, 15, 50, 20], 1, strike).cycles
    assert (cycle.value, cycle.charge, cycle.discharge) == (35, 1, 2)
    assert paper_strike(288)[[70, 71, 95, 96, 202, 203, 227, 228], 5].tolist() == [0, 10, 10, 0, 0, 20, 20, 0]


def test_only_the_default_uses_the_last_step_or_stays_idle():
    assert solve([10, 5, 40], 1).value == 35
    assert solve([10, 5, 40], 1, as_published=True).value == -5
    assert solve([30, 20, 10], 1).cycles[0].charge is None


def by_simulation(prices, efficiency, strike, length, is_full, due, first, last):
    """Tries every pair, following the stored energy step by step. None if nothing is allowed."""
    options = []
    for charge, discharge in product(range(first, last - length + 2), repeat=2):
        stored, levels = length * is_full, {}
        for step in range(first, last + 1):
            levels[step] = stored
            stored += (charge <= step < charge + length) - (discharge <= step < discharge + length)
        if abs(charge - discharge) >= length and (discharge < charge) == is_full and levels.get(due, length) == length:
            pairs = [(charge + step, discharge + step) for step in range(length)]
            options.append(
                (sum(efficiency[i, j] * prices[j] - prices[i] - strike[i, j] for i, j in pairs), charge, discharge)
            )
    if is_full or due not in range(first, last + 1):
        options.append((0, None, None))
    return max(options, key=lambda option: option[0], default=None)


@settings(max_examples=400)
@given(st.integers(0, 10**9), st.integers(1, 3), st.integers(1, 2), st.booleans(), st.none() | st.integers(0, 18))
def test_a_brute_force_search_agrees(seed, length, cycles, is_full, due):
    random = np.random.default_rng(seed)
    steps = 2 * length * cycles + int(random.integers(7))
    # Few values, all exact in binary, so that ties are common and real.
    prices = random.integers(-1, 4, steps) * 4.0
    efficiency, strike = random.choice([0.75, 1], (steps, steps)), random.integers(0, 2, (steps, steps))
    windows = [(0, steps - 1)] if cycles == 1 else [(0, steps // 2 - 1), (steps // 2, steps - 1)]
    expected = [by_simulation(prices, efficiency, strike, length, is_full, due, *window) for window in windows]
    options = {"charge_steps": length, "starts_full": is_full, "full_at": due, "cycles": cycles}
    if None in expected:
        with pytest.raises(UserError, match="cannot be full"):
            solve(prices, efficiency, strike, **options)
    else:
        found = solve(prices, efficiency, strike, **options).cycles
        assert [(cycle.value, cycle.charge, cycle.discharge) for cycle in found] == expected


@pytest.mark.parametrize(
    ("arguments", "options", "reason"),
    [
        (([1],), {}, "from 2 to 3,000"),
        (([1, np.nan],), {}, "finite"),
        (([1, 2], 90), {}, "fractions from 0 to 1"),
        (([1, 2], 1, np.zeros((3, 3))), {}, "2 by 2"),
        (([1, 2, 3],), {"charge_steps": 2}, "a cycle takes 4 steps"),
    ],
)
def test_refusals(arguments, options, reason):
    with pytest.raises(UserError, match=reason):
        solve(*arguments, **options)
