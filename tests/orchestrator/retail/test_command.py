import csv
import json
from collections import Counter

import pytest

from orchestrator.retail.running import run_retail
from orchestrator.retail.scenario import load_retail_scenario
from tests.needs import ROOT
from tests.pages import opened

ODD_NAME = "=1+1 <img src=x onerror=alert(1)>"


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, gridarena):
    home = tmp_path_factory.mktemp("retail")
    (home / "batteries.csv").write_text(f"name,max_kwh\n{ODD_NAME},10\n")
    flags = ("--homes", 5, "--horizon", "6h", "--set", "batteries.file=batteries.csv", "--set", "ssl=1")
    done = gridarena("retail", *flags, "--out", "out", cwd=home)
    assert "Batteries 1, EVs 2, air conditioners 4, behind 1 kW for 6 h" in done.stdout
    assert "Warning: No allowed price could hold the load" in done.stderr
    return home / "out"


def test_the_tables_agree_with_each_other(folder):
    summary, devices_kw, costs = json.loads((folder / "summary.json").read_text()), Counter(), Counter()
    for row in rows(folder / "devices.csv"):
        devices_kw[row["time"]] += float(row["power_kw"])
        costs[row["name"]] += float(row["cost"])
    hours, bills = rows(folder / "hours.csv"), rows(folder / "bills.csv")
    assert len(hours) == summary["hours"] == 6
    for hour in hours:
        assert float(hour["base_kw"]) + devices_kw[hour["time"]] == pytest.approx(float(hour["load_kw"]))
    assert {bill["name"]: float(bill["bill"]) for bill in bills[:-1]} == pytest.approx(costs, abs=1e-7)
    assert sum(float(bill["bill"]) for bill in bills) == pytest.approx(summary["bill"])
    assert bills[0]["name"] == f"'{ODD_NAME}"
    last_rounds = [row for row in rows(folder / "rounds.csv") if row["hours_ahead"] == "0"]
    assert [row["price"] for row in last_rounds] == [hour["price"] for hour in hours]
    assert {row["time"] for row in rows(folder / "curves.csv")} == set(devices_kw)


def test_the_written_fleets_run_again_to_the_same_result(folder, tmp_path, addresses):
    fleets = {kind: {"file": str(folder / "fleets" / f"{kind}.csv")} for kind in ("batteries", "evs", "hvacs")}
    scenario = load_retail_scenario(None, {"homes": 5, "horizon": "6h", "ssl": 1, **fleets})
    summary = run_retail(scenario, tmp_path, clearing_address=addresses["clearing"])
    assert summary["bill"] == pytest.approx(json.loads((folder / "summary.json").read_text())["bill"])


def test_the_report_draws_every_chart_and_keeps_names_as_text(folder, browser):
    with opened(browser, folder / "report.html") as page:
        text = page.inner_text("body")
        assert page.locator(".chart.drawn").count() >= 10
    for words in ("Demand and supply", "Prices", "with and without the market", "State of charge: EVs", ODD_NAME):
        assert words in text
    for words in ("Indoor temperatures", "Bills", "round by round", "No allowed price could hold the load"):
        assert words in text


@pytest.mark.parametrize("kinds", [(), ("batteries",), ("hvacs",)])
def test_fleets_may_be_empty(tmp_path, addresses, kinds):
    fleets = {kind: {"count": int(kind in kinds)} for kind in ("batteries", "evs", "hvacs")}
    scenario = load_retail_scenario(None, {"horizon": "1h", "window_hours": 1, **fleets})
    run_retail(scenario, tmp_path, clearing_address=addresses["clearing"])
    assert len(rows(tmp_path / "devices.csv")) == len(kinds)
    assert (tmp_path / "report.html").is_file()


def test_the_example_runs(tmp_path, addresses):
    scenario = load_retail_scenario(ROOT / "examples" / "retail" / "street.toml", {"horizon": "2h"})
    summary = run_retail(scenario, tmp_path, clearing_address=addresses["clearing"])
    assert (summary["start"], summary["devices"]["evs"], summary["warnings"]) == ("202507140000", 4, [])


def test_a_stopped_run_keeps_its_hours(tmp_path, addresses):
    def stop_after_two(done, *_):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_retail(load_retail_scenario(None, {"homes": 2}), tmp_path, "", addresses["clearing"], stop_after_two)
    assert len(rows(tmp_path / "hours.csv")) == 2


def test_a_mistake_gets_one_message_and_touches_nothing(gridarena, folder, tmp_path):
    (tmp_path / "bad.toml").write_text("[batteries]\nLin = 400\n")
    done = gridarena("retail", "bad.toml", "--out", "out", status=2, cwd=tmp_path)
    assert done.stderr == "Error: bad.toml: batteries: Lin is 400; give a number from 0 to 90 %.\n"
    assert not (tmp_path / "out").exists()
    assert "is not empty" in gridarena("retail", "--out", folder, status=2).stderr
