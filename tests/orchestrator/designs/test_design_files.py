import json

import pytest

from orchestrator.designs.design import load_design
from orchestrator.errors import UserError
from orchestrator.simulation.running import run_scenario
from orchestrator.store.reader import RunReader
from tests.needs import ROOT

TOWNS = str(ROOT / "examples" / "cases" / "three_towns")
REAL_TIME = {
    "name": "RT",
    "period_minutes": 5,
    "lead_minutes": 5,
    "durations": [[2, 5]],
    "kinds": [[1, "PHYS"], [1, "FWD"]],
    "time_limit_s": 10,
}
AHEAD = {"name": "DA", "durations": [[24, 60]], "kinds": [[24, "FWD"]], "time_limit_s": 60, "start": "00:00"}


@pytest.fixture
def write(tmp_path):
    def write(*markets, head=""):
        tables = [[f"{key} = {json.dumps(value)}" for key, value in market.items()] for market in markets]
        text = "".join("\n".join(["\n[[markets]]", *table]) for table in tables)
        (tmp_path / "mine.toml").write_text(f'name = "Mine"\n{head}{text}')
        return str(tmp_path / "mine.toml")

    return write


@pytest.mark.parametrize(
    ("markets", "reason"),
    [
        ([REAL_TIME | {"period_minutes": 15}], "a gap: no market delivers 00:05 to 00:15"),
        ([AHEAD | {"lead_minutes": 60}], "a gap: no market delivers 00:00 to 24:00"),
        ([REAL_TIME | {"kinds": [[2, "PHYS"]]}], "overlap: RT from 00:00 and RT from 00:05 both deliver 00:05"),
        ([REAL_TIME, REAL_TIME | {"name": "X", "period_minutes": 60}], "overlap: RT .* and X .* deliver 00:00"),
        ([REAL_TIME | {"durations": [[3, 5]]}], r"markets\[1\]: durations lists 3 intervals but kinds lists 2"),
        ([REAL_TIME | {"kinds": ["FWD", "PHYS"]}], "put PHYS first"),
        ([REAL_TIME | {"durations": [[2, 7]]}], "multiple of 5"),
        ([REAL_TIME | {"period_minutes": 35}], "divides a day"),
        ([REAL_TIME | {"start_minutes": [5]}], "within the first period"),
        ([REAL_TIME | {"name": "prices"}], "key of the market file"),
        ([REAL_TIME, AHEAD | {"lead_minutes": 0}], "DA would trade 00:00 after RT has delivered it"),
        ([REAL_TIME, *[AHEAD | {"lead_minutes": 60}] * 2], "two markets called DA start at 00:00"),
        ([REAL_TIME, AHEAD | {"clearing_time": "9 am"}], 'such as "09:00"'),
        ([REAL_TIME, AHEAD | {"clearing_time": "09:00", "lead_minutes": 5}], "keep one"),
        ([REAL_TIME, AHEAD | {"lead_minutes": 5, "durations": [[24, 1440]]}], "7 days"),
        (
            [
                REAL_TIME | {"period_minutes": 10},
                REAL_TIME | {"name": "X", "period_minutes": 10, "start_minutes": [5], "lead_minutes": 30},
            ],
            "X delivers 00:05 but clears before RT",
        ),
    ],
)
def test_a_faulty_design_is_refused_with_the_reason(write, markets, reason):
    with pytest.raises(UserError, match=rf"mine\.toml: .*{reason}"):
        load_design(write(*markets))


def test_an_unknown_rule_is_refused(write):
    with pytest.raises(UserError, match=r"rules: .* use line_penalty"):
        load_design(write(REAL_TIME, head="[rules]\nline_penalti = 5"))


def test_times_of_day_and_plain_lists(write):
    market = AHEAD | {
        "start": "06:00",
        "clearing_time": "21:30",
        "durations": [15, [2, 60]],
        "kinds": [[2, "fwd"], "advs"],
    }
    spec = load_design(write(market, REAL_TIME)).markets[0]
    assert (spec.start_minutes, spec.period_minutes, spec.lead_minutes) == ([360], 1440, 510)
    assert (spec.interval_minutes, spec.interval_kinds) == ((15, 60, 60), ("FWD", "FWD", "ADVS"))


def test_the_intraday_example_trades_a_stamp_three_times(quick_scenario, tmp_path):
    design = str(ROOT / "examples" / "designs" / "intraday.toml")
    scenario = quick_scenario(case=TOWNS, design=design, start="202408171800", horizon="10m")
    assert run_scenario(scenario, tmp_path, with_report=False)["complete"]
    with RunReader(tmp_path) as run:
        assert [name for (name,) in run.query("SELECT market_type FROM markets")] == ["DAM", "IDA", "RTM", "RTM"]
        settled = [market for market in run.timeline if run.meta("start") in market.stamps(market.settled_count)[0]]
        assert [market.spec.name for market in settled] == ["DAM", "IDA", "RTM"]
        assert run.query("SELECT count(*) FROM ledger WHERE step = 2")[0][0]


def test_a_designs_rules_and_an_advisory_market_reach_the_run(quick_scenario, write, tmp_path):
    advisory = AHEAD | {"lead_minutes": 60, "kinds": [[24, "ADVS"]], "commits_units": True}
    design = write(advisory, REAL_TIME, head="[rules]\nline_penalty = 77")
    run_scenario(quick_scenario(case=TOWNS, design=design, start="202408171800"), tmp_path / "run", with_report=False)
    with RunReader(tmp_path / "run") as run:
        assert run.system.rules.line_penalty == 77
        assert run.query("SELECT commits FROM markets") == [(1,), (0,), (0,), (0,)]
        assert not run.query("SELECT * FROM ledger WHERE step = 1")
