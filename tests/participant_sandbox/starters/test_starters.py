import itertools
import json
import math
import runpy
import shutil
import subprocess
import sys

import pytest

from orchestrator.check.files import write_inputs
from orchestrator.check.rehearsal import open_rehearsal
from orchestrator.commands.init import init
from orchestrator.offers.repair import repair_offer
from participant_sandbox import STRATEGIES, parse_offer
from tests.needs import RANKER, SPREAD, require


@pytest.fixture(scope="module")
def scenes(quick_scenario, tmp_path_factory):
    """The first and last scene of each market type, in the three designs."""
    found = []
    for design in ("TS", "MS", "RHF"):
        rehearsal = open_rehearsal(quick_scenario(design=design, start="202408170000", participants=["any"]))
        markets, folder = [market for market, _ in rehearsal.scenes()], tmp_path_factory.mktemp(design)
        ends = [{market.spec.name: market for market in order} for order in (reversed(markets), markets)]
        for market in sorted((market for end in ends for market in end.values()), key=lambda market: market.step):
            found.append((rehearsal.terms(market), write_inputs(rehearsal.request(market, 0), folder)))
    return found


@pytest.mark.parametrize("strategy", [*STRATEGIES, "ranker"])
def test_each_bids_without_repair_in_every_design(scenes, tmp_path, strategy):
    # With no site packages and no path to gridarena, a program that runs stands alone.
    command = [sys.executable, "-I", "-S", "market_participant.py"]
    if strategy == "c":
        require(shutil.which("make") and shutil.which("cc"), "make and a C compiler")
        command = ["./market_participant"]
    if strategy == "ranker":
        shutil.copytree(RANKER, tmp_path, dirs_exist_ok=True)
    else:
        init(tmp_path, strategy)
    for terms, paths in scenes:
        step = terms.market.step
        subprocess.run([*command, str(step), *paths], cwd=tmp_path, check=True)
        offer = parse_offer((tmp_path / f"offer_{step}.json").read_bytes(), "R00229", "p00001")
        bid, repairs = repair_offer(offer, terms)
        assert not repairs, terms.market.uid
        if terms.tracks_state_of_charge:
            assert bid.storage.charge_efficiency * bid.storage.discharge_efficiency == pytest.approx(0.72, abs=0.005)


def test_the_spread_keeps_what_it_has_sold_for_later(scenes):
    _, paths = scenes[1]
    market, resource = (json.loads(path.read_text()) for path in paths)
    resource["schedule"]["R00229"]["EN"] = {f"2024081719{minute:02}": 120 for minute in range(0, 60, 5)}
    offer = runpy.run_path(str(SPREAD / "market_participant.py"))["make_offer"](market, resource)
    assert offer["soc_end"] == pytest.approx(128 + 120 / 0.865)
    assert offer["block_dc_mc"]["202408170000"][0] - offer["block_ch_mc"]["202408170000"][0] == pytest.approx(45)


def test_the_optimiser_cycles_only_as_deep_as_a_spread_pays_for(scenes):
    optimiser = runpy.run_path(str(SPREAD.with_name("optimiser") / "market_participant.py"))
    battery = optimiser["Battery"](json.loads(scenes[0][1][1].read_text())["battery"])

    def slices_worth_buying(peak_price):
        worth = optimiser["stored_worth"](battery, [(20, 0)] * 6 + [(peak_price, 0)] * 6)[6]
        return sum(value - wear / battery.slice_mwh > 20 for value, wear in zip(worth, battery.wear, strict=True))

    assert slices_worth_buying(22) == 0 < slices_worth_buying(60) < slices_worth_buying(120) < 24
    assert slices_worth_buying(400) == 24


def test_the_optimisers_worth_is_that_of_trying_every_schedule(scenes):
    optimiser = runpy.run_path(str(SPREAD.with_name("optimiser") / "market_participant.py"))
    battery = optimiser["Battery"](json.loads(scenes[0][1][1].read_text())["battery"])
    prices, moves = [35, 12, 160, 70], battery.hourly_moves()

    def earned(level, schedule):
        dollars = 0
        for price, move in zip(prices, schedule, strict=True):
            if not 0 <= level - move <= 24:
                return -math.inf
            dollars += price * moves[move] - battery.heat_cost(moves[move]) - sum(battery.wear[level : level - move])
            level -= move
            dollars -= battery.facts["holding_cost"] * level * battery.slice_mwh
        return dollars

    def best(level):
        return max(earned(level, schedule) for schedule in itertools.product(moves, repeat=len(prices)))

    worth = optimiser["stored_worth"](battery, [(price, 0) for price in prices])[0]
    for level in (0, 11, 23):
        assert worth[level] == pytest.approx((best(level + 1) - best(level)) / battery.slice_mwh)


def test_init_refuses_an_unknown_strategy_and_a_used_folder(gridarena, tmp_path):
    assert "use spread, table, optimiser, c" in gridarena("init", tmp_path, "--strategy", "x", status=2).stderr
    (tmp_path / "notes.txt").write_text("mine")
    assert "not an empty folder" in gridarena("init", tmp_path, status=2).stderr
