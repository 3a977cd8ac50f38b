import pytest

from orchestrator.clock import parse_duration
from orchestrator.retail.loop import run_rounds
from orchestrator.retail.neighbourhood import build_neighbourhood
from orchestrator.retail.results import Results
from orchestrator.retail.scenario import load_retail_scenario


@pytest.fixture(scope="session")
def neighbourhood():
    """Makes one from settings; it has no devices but those asked for."""

    def make(**settings):
        empty = {kind: {"count": 0} for kind in ("batteries", "evs", "hvacs")}
        scenario = load_retail_scenario(None, empty | settings)
        return build_neighbourhood(scenario, "test.toml", parse_duration(scenario.horizon) // 60)

    return make


@pytest.fixture(scope="session")
def simulate(neighbourhood, clearing):
    def run(**settings):
        homes = neighbourhood(**settings)
        return Results(homes, list(run_rounds(homes, clearing, parse_duration(homes.scenario.horizon) // 60)))

    return run
