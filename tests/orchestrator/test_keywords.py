import pytest

from orchestrator.cases.catalogue import load_case
from orchestrator.errors import UserError
from orchestrator.keywords import Keywords, parse_keywords
from orchestrator.scenario import load_scenario

DEFAULTS = Keywords("TS", 25, "202302010000", None)


@pytest.mark.parametrize(
    "text", ["", "mktSpec = TS horizon = 25 horizon\\_type = minutes start\\_date = 202302010000 str bus = None"]
)
def test_the_guides_defaults(text):
    assert parse_keywords(text) == DEFAULTS


@pytest.mark.parametrize(
    "text",
    [
        "mktSpec = RHF\nhorizon = 2\nhorizon_type = days\nstart_date = 202408170000\nstr_bus = TH_PV",
        "# A trial\r\nMKTSPEC=rhf\r\n\r\nduration = 48\r\nduration_type = 'Hours'\r\n"
        'start date = "2024-08-17"  # Hot.\r\nstr bus = \u201cTH_PV\u201d',
        "mktSpec = RHF, horizon = 2880; start_date = 202408170000, str_bus = TH_PV",
    ],
)
def test_spellings(text):
    assert parse_keywords(text) == Keywords("RHF", 2880, "202408170000", "TH_PV")


@pytest.mark.parametrize(
    "text",
    ["horizon = 5", "horizon = 30\nhorizon_type = days", "start_date = 199901010000", "start_date = 203012010000"],
)
def test_the_ends_of_the_ranges_are_allowed(text):
    assert parse_keywords(text) != DEFAULTS


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("mktSpec = /etc/design.toml", "line 1: mktSpec .* choose TS, MS or RHF"),
        ("\nhorizon = 0", "line 2: horizon .* between 5 minutes and 30 days"),
        ("horizon = 7", "5-minute steps"),
        ("horizon = 721\nhorizon_type = hours", "30 days"),
        ("horizon = 1.5", "whole number"),
        ("horizon_type = weeks", "minutes, hours or days"),
        ("start_date = 202312010005", "YYYY12010000"),
        ("start_date = 202302300000", "YYYYmmddHHMM"),
        ("horizn = 5", "did you mean horizon"),
        ("horizon: 5", "is not key = value"),
        ("horizon = 5\nhorizon = 10", "already set on line 1"),
        ("#" * 30_000, "over 20,000 characters"),
    ],
    ids=lambda value: value[:25],
)
def test_refusals(text, reason):
    with pytest.raises(UserError, match=f"^box: .*{reason}"):
        parse_keywords(text, "box")


@pytest.mark.parametrize("name", ["keywords.txt", "sandbox.cfg", "sandbox.toml"])
def test_a_keyword_file_is_a_scenario_and_flags_override_it(tmp_path, name):
    (tmp_path / name).write_text("mktSpec = MS\nhorizon = 2\nhorizon_type = hours\nstr_bus = nevp\n", "utf-16")
    scenario = load_scenario(tmp_path / name, {"start": "202401010000", "participants": ["a", "b@PNM"]})
    assert (scenario.design, scenario.horizon, scenario.start) == ("MS", "120m", "202401010000")
    assert [entry.bus for entry in scenario.participants] == ["NEVP", "PNM"]


def test_no_bus_is_one_drawn_from_the_seed(tmp_path):
    (path := tmp_path / "keywords.txt").write_text("horizon = 60\n")
    drawn = [load_scenario(path, {"seed": seed, "participants": ["a"]}).participants[0].bus for seed in (0, 0, 1, 2)]
    assert drawn[0] == drawn[1]
    assert len(set(drawn)) > 1
    assert set(drawn) <= set(load_case("wecc", 0, {}).system.buses)


def test_an_unknown_bus_is_refused(tmp_path):
    (path := tmp_path / "keywords.txt").write_text("str_bus = NEVQ\n")
    with pytest.raises(UserError, match=r"keywords\.txt: str_bus: .* try NEVP"):
        load_scenario(path, {"participants": ["a"]})
